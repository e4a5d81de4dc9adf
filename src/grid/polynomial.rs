//! Quadratics in a cell's own coordinates, which run from −1 to 1, and the moments that integrate
//! their products.

use glam::{DVec2, DVec3};

use super::block::{Block, Quadratic, TERMS};

/// Monomials up to degree 4, in space and on a cell's side.
pub const MOMENTS: usize = 35;
pub const SIDE_MOMENTS: usize = 15;
/// There are this many terms up to degree 2 on a side, and this many up to degree 1 in space.
pub const SIDE_TERMS: usize = 6;
pub const LINEAR_TERMS: usize = 4;

/// The integral of each monomial over some region.
pub type Moments = [f64; MOMENTS];
pub type SideMoments = [f64; SIDE_MOMENTS];

/// The powers rise in degree, so that 1, x, y, z come first and the quadratics next.
pub const POWERS: [[usize; 3]; MOMENTS] = {
    let mut powers = [[0; 3]; MOMENTS];
    let mut count = 0;
    let mut code = 0;
    while count < MOMENTS {
        let degree = code / 25;
        let x = 4 - code / 5 % 5;
        let y = 4 - code % 5;
        if x + y <= degree {
            powers[count] = [x, y, degree - x - y];
            count += 1;
        }
        code += 1;
    }
    powers
};

/// Returns where a monomial is in `POWERS`.
pub const fn index_of([x, y, z]: [usize; 3]) -> usize {
    let degree = x + y + z;
    let rest = y + z;
    degree * (degree + 1) * (degree + 2) / 6 + rest * (rest + 1) / 2 + z
}

pub const fn side_index_of([u, v]: [usize; 2]) -> usize {
    (u + v) * (u + v + 1) / 2 + v
}

pub const SIDE_POWERS: [[usize; 2]; SIDE_MOMENTS] = {
    let mut powers = [[0; 2]; SIDE_MOMENTS];
    let mut code = 0;
    while code < 25 {
        if code / 5 + code % 5 <= 4 {
            powers[side_index_of([code / 5, code % 5])] = [code / 5, code % 5];
        }
        code += 1;
    }
    powers
};

/// This holds the product of each two terms of a quadratic.
pub const PRODUCTS: [[usize; TERMS]; TERMS] = {
    let mut products = [[0; TERMS]; TERMS];
    let mut code = 0;
    while code < TERMS * TERMS {
        let a = POWERS[code / TERMS];
        let b = POWERS[code % TERMS];
        products[code / TERMS][code % TERMS] = index_of([a[0] + b[0], a[1] + b[1], a[2] + b[2]]);
        code += 1;
    }
    products
};

/// These are the moments of the whole cell.
pub const CUBE: Moments = {
    let mut moments = [0.0; MOMENTS];
    let mut index = 0;
    while index < MOMENTS {
        let [x, y, z] = POWERS[index];
        if x % 2 == 0 && y % 2 == 0 && z % 2 == 0 {
            moments[index] = 8.0 / ((x + 1) * (y + 1) * (z + 1)) as f64;
        }
        index += 1;
    }
    moments
};

/// This holds the Laplacian of each term.
pub const LAPLACIANS: Quadratic = [0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 2.0, 0.0, 2.0];

#[inline(always)]
pub fn ladder(x: f64) -> [f64; 5] {
    [1.0, x, x * x, x * x * x, (x * x) * (x * x)]
}

#[inline(always)]
pub fn add_point(moments: &mut Moments, point: DVec3, weight: f64) {
    let x = ladder(point.x).map(|power| weight * power);
    let y = ladder(point.y);
    let z = ladder(point.z);
    for (moment, [a, b, c]) in moments.iter_mut().zip(POWERS) {
        *moment += x[a] * y[b] * z[c];
    }
}

#[inline(always)]
pub fn terms_at(DVec3 { x, y, z }: DVec3) -> Quadratic {
    [1.0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z]
}

/// Returns each term's derivative along a vector.
#[inline(always)]
pub fn slopes_at(DVec3 { x, y, z }: DVec3, along: DVec3) -> Quadratic {
    let DVec3 { x: a, y: b, z: c } = along;
    [
        0.0,
        a,
        b,
        c,
        2.0 * a * x,
        a * y + b * x,
        a * z + c * x,
        2.0 * b * y,
        b * z + c * y,
        2.0 * c * z,
    ]
}

pub fn hessian(u: &Quadratic) -> glam::DMat3 {
    glam::DMat3::from_cols_array(&[
        2.0 * u[4],
        u[5],
        u[6],
        u[5],
        2.0 * u[7],
        u[8],
        u[6],
        u[8],
        2.0 * u[9],
    ])
}

/// Returns the integrals of the products of two terms.
#[inline(always)]
pub fn mass(moments: &Moments) -> Block {
    PRODUCTS.map(|row| row.map(|product| moments[product]))
}

/// Returns the integrals of the products of two terms' gradients.
pub fn stiffness(moments: &Moments) -> Block {
    let mut block = [[0.0; TERMS]; TERMS];
    for (i, j) in (1..TERMS).flat_map(|i| (1..TERMS).map(move |j| (i, j))) {
        for axis in (0..3).filter(|&axis| POWERS[i][axis] * POWERS[j][axis] > 0) {
            let mut powers = POWERS[PRODUCTS[i][j]];
            powers[axis] -= 2;
            block[i][j] += (POWERS[i][axis] * POWERS[j][axis]) as f64 * moments[index_of(powers)];
        }
    }
    block
}

/// The map from a small cell's coordinates to those of another cell: `offset + scale * point`.
#[derive(Debug, Clone, Copy)]
pub struct Shift {
    pub offset: DVec3,
    pub scale: DVec3,
}

impl Shift {
    pub const NONE: Self = Self {
        offset: DVec3::ZERO,
        scale: DVec3::ONE,
    };

    /// Returns the other cell's quadratic, in the small cell's coordinates.
    #[inline(always)]
    pub fn prolong(&self, u: &Quadratic) -> Quadratic {
        let Self { offset, scale: s } = *self;
        let g = (DVec3::new(u[1], u[2], u[3]) + hessian(u) * offset) * s;
        let value = super::block::dot(u, &terms_at(offset));
        let second = terms_at(s);
        std::array::from_fn(|term| {
            if term < LINEAR_TERMS {
                [value, g.x, g.y, g.z][term]
            } else {
                u[term] * second[term]
            }
        })
    }

    /// Applies the transpose of `prolong`: integrals against the small cell's terms become those
    /// against the other's.
    #[inline(always)]
    pub fn restrict(&self, integrals: &Quadratic) -> Quadratic {
        let first = DVec3::new(integrals[1], integrals[2], integrals[3]) * self.scale;
        let values = terms_at(self.offset);
        let slopes = slopes_at(self.offset, first);
        let second = terms_at(self.scale);
        std::array::from_fn(|term| {
            let own = if term < LINEAR_TERMS {
                0.0
            } else {
                integrals[term] * second[term]
            };
            values[term] * integrals[0] + slopes[term] + own
        })
    }

    /// Returns the other's terms on a side of the small cell, and their derivatives along the
    /// side's axis. Each row holds the coefficients of one of the side's terms.
    #[inline(always)]
    pub fn on_side(&self, side: Side) -> [[Quadratic; SIDE_TERMS]; 2] {
        let middle = self.offset + self.scale * side.normal();
        let [u, v] = side.axes().map(|axis| DVec3::AXES[axis] * self.scale);
        let across = DVec3::AXES[side.axis()];
        // Second derivatives are constant, so they are slopes at a vector less those at the origin.
        let second = |a: DVec3, b: DVec3, factor: f64| -> Quadratic {
            let slopes = slopes_at(a, b);
            std::array::from_fn(|term| {
                if term < LINEAR_TERMS {
                    0.0
                } else {
                    factor * slopes[term]
                }
            })
        };
        let zero = [0.0; TERMS];
        [
            [
                terms_at(middle),
                slopes_at(middle, u),
                slopes_at(middle, v),
                second(u, u, 0.5),
                second(u, v, 1.0),
                second(v, v, 0.5),
            ],
            [
                slopes_at(middle, across),
                second(u, across, 1.0),
                second(v, across, 1.0),
                zero,
                zero,
                zero,
            ],
        ]
    }
}

/// One of a cell's six sides: twice its axis, and one more for the upper.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side(pub u8);

impl Side {
    pub const ALL: [Self; 6] = [Self(0), Self(1), Self(2), Self(3), Self(4), Self(5)];

    pub fn axis(self) -> usize {
        usize::from(self.0 / 2)
    }

    pub fn sign(self) -> f64 {
        if self.0 % 2 == 1 { 1.0 } else { -1.0 }
    }

    pub fn normal(self) -> DVec3 {
        DVec3::AXES[self.axis()] * self.sign()
    }

    /// Returns the axes of its coordinates u and v.
    pub fn axes(self) -> [usize; 2] {
        [(self.axis() + 1) % 3, (self.axis() + 2) % 3]
    }

    pub fn flatten(self, point: DVec3) -> DVec2 {
        DVec2::from_array(self.axes().map(|axis| point[axis]))
    }

    /// Returns the corner where u and v are both 1.
    pub fn corner(self) -> DVec3 {
        DVec3::ONE + self.normal() - DVec3::AXES[self.axis()]
    }
}
