//! The tables of a scene file as they are written, with the place of each value.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::Spanned;

use super::view::View;

pub type Numbers = Spanned<Vec<f64>>;
pub type Points = Spanned<Vec<Numbers>>;
pub type Written = Spanned<toml::Value>;

/// Read first and alone, so that a newer file is refused for its version and not for its new keys.
#[derive(Deserialize)]
pub struct Version {
    pub format: Option<Spanned<i64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SceneTable {
    #[serde(rename = "format")]
    _format: IgnoredAny,
    pub dimension: Spanned<i64>,
    #[serde(default)]
    pub units: UnitsTable,
    #[serde(default)]
    pub pde: PdeTable,
    #[serde(default)]
    pub domain: DomainTable,
    #[serde(default)]
    pub material: Vec<Spanned<MaterialTable>>,
    #[serde(default)]
    pub contact: Vec<Spanned<ContactTable>>,
    #[serde(default)]
    pub point_source: Vec<Spanned<PointSourceTable>>,
    #[serde(default)]
    pub fields: BTreeMap<Spanned<String>, FieldTable>,
    #[serde(default)]
    pub boundary: Vec<Spanned<BoundaryTable>>,
    #[serde(default)]
    pub transform: Vec<Spanned<TransformTable>>,
    pub slice: Option<SliceTable>,
    pub reference: Option<ReferenceTable>,
    #[serde(default)]
    pub solver: SolverTable,
    pub view: Option<Spanned<View>>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub struct SolverTable {
    pub method: Option<Spanned<String>>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub struct PdeTable {
    pub source: Option<Written>,
    pub screening: Option<Spanned<f64>>,
    pub conductivity: Option<Spanned<f64>>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub struct UnitsTable {
    pub length: Option<Spanned<String>>,
    pub value: Option<String>,
    pub flux: Option<String>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub struct DomainTable {
    pub outside: Option<Spanned<bool>>,
    pub far: Option<Written>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MaterialTable {
    pub mesh: Option<Spanned<String>>,
    pub group: Option<String>,
    #[serde(rename = "box")]
    pub cuboid: Option<BoxTable>,
    pub ball: Option<BallTable>,
    pub polyline: Option<Points>,
    pub name: Option<String>,
    pub conductivity: Spanned<f64>,
    pub source: Option<Written>,
    pub power: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ContactTable {
    pub between: Spanned<Vec<Written>>,
    pub resistance: Option<Spanned<f64>>,
    pub gap: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PointSourceTable {
    pub name: Option<String>,
    pub at: Numbers,
    pub power: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoundaryTable {
    pub mesh: Option<Spanned<String>>,
    pub curves: Option<Spanned<String>>,
    #[serde(rename = "box")]
    pub cuboid: Option<BoxTable>,
    pub ball: Option<BallTable>,
    pub polyline: Option<Points>,
    pub colors: Option<ColoursTable>,
    pub group: Option<String>,
    #[serde(rename = "where")]
    pub filter: Option<Spanned<String>>,
    pub select: Option<Spanned<Vec<Spanned<SelectedTable>>>>,
    pub role: Option<Spanned<String>>,
    pub dirichlet: Option<Written>,
    pub neumann: Option<Written>,
    pub robin: Option<RobinTable>,
    pub convection: Option<ConvectionTable>,
    pub power: Option<Spanned<f64>>,
    pub name: Option<String>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ face = [0, 1, 2] }`"
)]
pub struct SelectedTable {
    pub face: Option<Numbers>,
    pub normal: Option<Numbers>,
    pub angle: Option<Spanned<f64>>,
    pub shell: Option<Numbers>,
    pub brush: Option<Vec<Numbers>>,
    pub stroke: Option<Vec<Numbers>>,
    pub radius: Option<Spanned<f64>>,
    pub area: Option<Spanned<f64>>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ h = 10, ambient = 25 }`"
)]
pub struct ConvectionTable {
    pub h: Written,
    pub ambient: Written,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ coefficient = 2, value = 0 }`"
)]
pub struct RobinTable {
    pub coefficient: Written,
    pub value: Option<Written>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FieldTable {
    pub volume: Option<Spanned<String>>,
    pub grid: Option<String>,
    pub image: Option<Spanned<String>>,
    pub layer: Option<String>,
    pub min: Option<Numbers>,
    pub max: Option<Numbers>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoxTable {
    pub min: Numbers,
    pub max: Numbers,
    pub rotate: Option<Spanned<RotateTable>>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ center = [0, 0, 0], radius = 1 }`"
)]
pub struct BallTable {
    pub center: Numbers,
    pub radius: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ left = [1, 0, 0], right = [0, 0, 1] }`"
)]
pub struct ColoursTable {
    pub left: Numbers,
    pub right: Numbers,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TransformTable {
    pub mesh: Option<Spanned<String>>,
    pub curves: Option<Spanned<String>>,
    pub group: Option<Spanned<String>>,
    pub body: Option<Spanned<i64>>,
    #[serde(default)]
    pub remove: bool,
    #[serde(default)]
    pub copy: bool,
    pub name: Option<String>,
    pub bend: Option<BendTable>,
    pub scale: Option<Spanned<f64>>,
    pub rotate: Option<Spanned<RotateTable>>,
    pub translate: Option<Numbers>,
}

impl TransformTable {
    pub fn scales_all(&self) -> bool {
        let is_whole = self.group.is_none() && self.body.is_none() && !self.copy;
        is_whole
            && self
                .scale
                .as_ref()
                .is_some_and(|scale| *scale.get_ref() != 1.0)
    }
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ axis = [0, 0, 1], degrees = 90 }`"
)]
pub struct RotateTable {
    pub axis: Option<Numbers>,
    pub degrees: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as `{ at = [0, 0], by = [0, 1], radius = 2 }`"
)]
pub struct BendTable {
    pub at: Numbers,
    pub by: Numbers,
    pub radius: Spanned<f64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SliceTable {
    pub center: Numbers,
    pub u: Numbers,
    pub v: Numbers,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ReferenceTable {
    pub exact: Option<Written>,
    pub file: Option<Spanned<String>>,
}
