//! The numbers that define the method. Shaders get them from here, under the same names.

/// Declares constants, and `WGSL`, the same declarations for shaders.
macro_rules! shared_constants {
    ($($(#[$doc:meta])* $name:ident: $kind:ident = $value:literal;)*) => {
        $($(#[$doc])* #[allow(dead_code, reason = "some are read only by shaders")] pub const $name: $kind = $value;)*
        pub const WGSL: &str =
            concat!($("const ", stringify!($name), ": ", stringify!($kind), " = ", $value, ";\n",)*);
    };
}

shared_constants! {
    // These say how a walk stands. Lengths below are shares of the bounding box's diagonal.
    WALKING: u32 = 0;
    ABSORBED: u32 = 1;
    /// Roulette has ended it, or a weight of zero.
    DROPPED: u32 = 2;
    ESCAPED: u32 = 3;
    CUT_SHORT: u32 = 4;
    NON_FINITE: u32 = 5;
    /// At the end of its leg.
    PAUSED: u32 = 6;
    FATE_BITS: u32 = 3;

    // These say what a step draws random numbers for.
    FOR_DIRECTION: u32 = 0;
    FOR_SOURCE_DIRECTION: u32 = 1;
    FOR_SOURCE_DISTANCE: u32 = 2;
    FOR_FLUX: u32 = 3;
    FOR_SIDE: u32 = 4;
    FOR_RETURN: u32 = 5;
    /// Rejection sampling takes this and the 31 after it.
    FOR_REJECTION: u32 = 32;

    /// A star shrinks to nothing at a silhouette, and a walk would stall there without this floor.
    LEAST_RADIUS: f32 = 1e-3;
    SILHOUETTE_SHARE: f32 = 0.99;
    /// σ times a star's radius squared is at most this.
    MOST_SCREENING: f32 = 4.0;
    /// A search for the radius that Robin faces allow may settle for this share of it.
    ROBIN_SHARE: f32 = 0.85;
    /// A star may reach this many times its distance from the walls, whatever the batch's
    /// `wall_radius`.
    WALL_CLEARANCES: f32 = 4.0;
    /// A star on an interface is at least this many ε wide. It would shrink to nothing at a bend,
    /// as one does at a silhouette.
    LEAST_CROSSING: f32 = 4.0;
    /// A star on a contact is at most this share of its room, and at most this wide.
    CONTACT_SHARE: f32 = 0.25;
    WIDEST_CONTACT: f32 = 0.02;
    /// A star's edge keeps this share of a point source's distance away from it. A ball that must
    /// hold none reaches the second share.
    SOURCE_MARGIN: f32 = 0.25;
    SOURCE_FREE_SHARE: f32 = 0.5;
    /// In open space, a sphere of the first radius holds everything. Beyond the second, a walk goes
    /// to infinity or back to it.
    OPEN_RADIUS: f32 = 0.55;
    STRAY_RADIUS: f32 = 0.75;
    /// With screening or Robin walls, a walk that the field does not steer plays roulette below
    /// this weight.
    LEAST_WEIGHT: f32 = 0.1;
    /// A source's noise grows as the radius to the fourth. With stratification, a wider star takes
    /// more samples.
    WIDE_STAR: f32 = 0.02;
    MORE_SOURCE_SAMPLES: u32 = 8;
    ROULETTE_INTERVAL: u32 = 128;
    /// This is the length at which roulette starts to touch walks of full weight.
    ROULETTE_SCALE: u32 = 4096;
    MOST_STEPS: u32 = 65536;

    LEVELS: u32 = 6;
    LEAST_LOG_KAPPA: f32 = -4.0;
    LOG_KAPPA_RANGE: f32 = 10.0;
    /// Keeps a little uniform sampling under learned MIS, which bounds the weight of a step.
    MOST_SELECTION: f32 = 0.99;
    /// A step that would be guided less often than this is not guided at all, which spares its
    /// lobes' density.
    LEAST_SELECTION: f32 = 0.05;
    /// This is the radius at which an untrained field halves its selection probability.
    FIRST_HALF_RADIUS: f32 = 0.003;

    /// These are the first steps of a walk, which leave training records.
    TRAINED_STEPS: u32 = 8;
    MINIBATCH: u32 = 2048;
    /// This is e of Eq. 16: the share of the loss that fits the combined density.
    COMBINED_SHARE: f32 = 0.2;
    MEAN_LOSS_SHARE: f32 = 0.25;
    /// As a share of the typical solution: keeps the fitted mean above zero.
    LEAST_MEAN: f32 = 0.05;
    /// These are limits on one record's say. They can bend the learned density, but never the
    /// estimate.
    MOST_IMPORTANCE: f32 = 64.0;
    MOST_GRADIENT: f32 = 256.0;
    PREDICTION_LOSS_SHARE: f32 = 0.5;
    /// A prediction's miss counts for at most this multiple of the local mean.
    MOST_MISS: f32 = 16.0;
    PREDICTION_RADIUS_2D: f32 = 0.005;
    PREDICTION_RADIUS_3D: f32 = 0.02;
    FIRST_DECAY: f32 = 0.9;
    SECOND_DECAY: f32 = 0.99;
    ADAM_EPSILON: f32 = 1e-15;
    WEIGHT_DECAY: f32 = 1e-6;
    AVERAGE_DECAY: f32 = 0.95;

    // These are steps of a lattice on the circle, and of one on the square, in units of 2⁻³²: any
    // run of either is evenly spread.
    GOLDEN_STEP: u32 = 0x9e37_79b9;
    FIRST_PLASTIC_STEP: u32 = 0xc13f_a9a9;
    SECOND_PLASTIC_STEP: u32 = 0x91e1_0da5;
    // These are the fractions of roots: three for the source's point, and one for the choice to
    // start at that point.
    ROOT_2_STEP: u32 = 0x6a09_e667;
    ROOT_3_STEP: u32 = 0xbb67_ae85;
    ROOT_5_STEP: u32 = 0x3c6e_f372;
    ROOT_7_STEP: u32 = 0xa54f_f53a;
    /// With the golden step, it makes a Fibonacci lattice of a wide star's nine samples.
    NINTH_STEP: u32 = 0x1c71_c71c;
    /// The first passes have the poorest plans and predictions. A pass has half its full weight
    /// after this many.
    PASSES_TO_TRUST: f32 = 3.0;
}

/// This is the walks that fill one minibatch with records.
pub const WALKS_A_MINIBATCH: usize = (MINIBATCH / TRAINED_STEPS) as usize;
/// This is the most walks of one batch that leave records.
pub const MOST_RECORDED: usize = 4096;
/// This is the most walks of one batch of legs, times the leg's steps.
pub const MOST_PATH_STEPS: usize = 1 << 15;
