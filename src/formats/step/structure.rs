//! The products of a STEP file, where each stands in its assembly, and their units.

use std::collections::{BTreeMap, HashMap};

use glam::{DAffine3, DVec3};

use super::entity::{Entity, Field, OPERATOR};
use crate::error::Result;
use crate::geometry::Groups;

/// A part or an assembly.
#[derive(Default)]
pub struct Product<'a> {
    pub name: Option<&'a str>,
    /// Each has a name, a list of items and a context.
    pub representations: Vec<Entity<'a>>,
    /// These show aspects of its shape, and may hold bodies that the others lack.
    pub aspects: Vec<Entity<'a>>,
    /// This is its unit of length, which the file may have left to be assumed.
    pub metres: f64,
    pub has_unit: bool,
    pub children: Vec<(usize, DAffine3)>,
    is_defined: bool,
    is_used: bool,
}

#[derive(Clone, Copy)]
pub struct Units {
    pub metres: f64,
    pub radians: f64,
    has_length: bool,
}

impl Units {
    /// Millimetres and radians, unless its context says otherwise.
    pub fn of(representation: Entity) -> Result<Self> {
        let mut units = Self {
            metres: 1e-3,
            radians: 1.0,
            has_length: false,
        };
        let Some(context) = representation
            .at(2)
            .entity()?
            .part("GLOBAL_UNIT_ASSIGNED_CONTEXT")
        else {
            return Ok(units);
        };
        for unit in context
            .at(if context.is_complex() { 0 } else { 2 })
            .entities()?
        {
            if unit.part("LENGTH_UNIT").is_some() {
                units.metres = size_of_unit(unit)?;
                units.has_length = true;
            } else if unit.part("PLANE_ANGLE_UNIT").is_some() {
                units.radians = size_of_unit(unit)?;
            }
        }
        Ok(units)
    }
}

/// From one unit of length to another.
pub fn scaling(from: f64, to: f64) -> DAffine3 {
    DAffine3::from_scale(DVec3::splat(from / to))
}

fn size_of_unit(unit: Entity) -> Result<f64> {
    const PREFIXES: [(&str, f64); 6] = [
        ("KILO", 1e3),
        ("DECI", 0.1),
        ("CENTI", 0.01),
        ("MILLI", 1e-3),
        ("MICRO", 1e-6),
        ("NANO", 1e-9),
    ];
    let size = match (
        unit.part("CONVERSION_BASED_UNIT"),
        unit.part("SI_UNIT").and_then(|own| own.at(0).word()),
    ) {
        (Some(converted), _) => {
            let measure = converted.at(1).entity()?;
            let measure = measure.part("MEASURE_WITH_UNIT").unwrap_or(measure);
            measure.at(0).number()? * size_of_unit(measure.at(1).entity()?)?
        }
        (None, Some(prefix)) => PREFIXES
            .iter()
            .find(|known| known.0 == prefix)
            .map_or(0.0, |known| known.1),
        (None, None) => 1.0,
    };
    if size > 0.0 {
        Ok(size)
    } else {
        Err(unit.unsupported("unit"))
    }
}

/// With those that are in no other.
pub fn products<'a>(all: &[Entity<'a>]) -> Result<(Vec<Product<'a>>, Vec<usize>)> {
    let of_kind = |kind: &'static str| all.iter().filter_map(move |entity| entity.part(kind));
    let is_shape = |entity: &&Entity| entity.kind.ends_with("SHAPE_REPRESENTATION");
    let complex = all
        .iter()
        .filter(|entity| entity.is_complex() && entity.part("SHAPE_REPRESENTATION").is_some());
    let shapes = all
        .iter()
        .filter(is_shape)
        .copied()
        .chain(complex.filter_map(|entity| entity.part("REPRESENTATION")));
    let shapes: Vec<Entity> = shapes.filter(|shape| shape.at(2).is_set()).collect();
    let places: HashMap<u64, usize> = shapes
        .iter()
        .enumerate()
        .map(|(at, shape)| (shape.id(), at))
        .collect();
    let place_of = |field: Field| {
        field
            .entity()
            .ok()
            .and_then(|shape| places.get(&shape.id()).copied())
    };

    // Representations that are related without a transformation show one product.
    let mut groups = Groups::apart(shapes.len());
    for relation in
        of_kind("SHAPE_REPRESENTATION_RELATIONSHIP").filter(|relation| !relation.is_complex())
    {
        place_of(relation.at(2))
            .zip(place_of(relation.at(3)))
            .into_iter()
            .for_each(|(a, b)| groups.join(a, b));
    }
    // So do those that one definition has.
    let mut firsts: HashMap<u64, usize> = HashMap::new();
    for link in of_kind("SHAPE_DEFINITION_REPRESENTATION") {
        if let (Some(definition), Some(shape)) =
            (definition_at(link, &[0, 2]), place_of(link.at(1)))
        {
            groups.join(shape, *firsts.entry(definition.id()).or_insert(shape));
        }
    }
    let mut products: Vec<Product> = Vec::new();
    let mut owners = vec![0; shapes.len()];
    for members in groups.lists() {
        for &shape in &members {
            owners[shape] = products.len();
        }
        let representations = members.iter().map(|&shape| shapes[shape]).collect();
        let units = Units::of(shapes[members[0]])?;
        products.push(Product {
            representations,
            metres: units.metres,
            has_unit: units.has_length,
            ..Product::default()
        });
    }
    let product_of = |field: Field| place_of(field).map(|shape| owners[shape]);

    let mut defined: HashMap<u64, usize> = HashMap::new();
    for link in of_kind("SHAPE_DEFINITION_REPRESENTATION") {
        let definition = definition_at(link, &[0, 2]);
        let (Some(definition), Some(product)) = (definition, product_of(link.at(1))) else {
            continue;
        };
        defined.insert(definition.id(), product);
        products[product].is_defined = true;
        products[product].name =
            follow(definition, &[2, 2]).and_then(|own| own.skip(1).name().or(own.name()));
    }
    // An aspect's link leads to a property, the aspect, the product's shape, and its definition.
    for link in of_kind("SHAPE_DEFINITION_REPRESENTATION") {
        let product = definition_at(link, &[0, 2, 2, 2]).and_then(|own| defined.get(&own.id()));
        if let (Some(&product), Some(aspect)) = (product, product_of(link.at(1)))
            && !products[aspect].is_defined
        {
            let shown = std::mem::take(&mut products[aspect].representations);
            products[product].aspects.extend(shown);
        }
    }
    // Which of a relation's two sides is the part is only sure from the assembly's own record of
    // it.
    let part_in = |link: Entity| {
        Some((
            follow(link, &[0])?.id(),
            *defined.get(&follow(link, &[1, 2, 4])?.id())?,
        ))
    };
    let parts: BTreeMap<u64, usize> = of_kind("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION")
        .filter_map(part_in)
        .collect();

    let mut uses: Vec<[(usize, DAffine3); 2]> = Vec::new();
    for moved in of_kind("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION") {
        let relation = moved.part("REPRESENTATION_RELATIONSHIP").unwrap_or(moved);
        let (Some(first), Some(second)) = (place_of(relation.at(2)), place_of(relation.at(3)))
        else {
            continue;
        };
        let transformation = moved.at(if moved.is_complex() { 0 } else { 4 });
        let [from, to] = places_in([shapes[first], shapes[second]], transformation)?;
        let mut sides = [(first, from), (second, to)];
        if parts.get(&moved.id()) == Some(&owners[second]) {
            sides.reverse();
        }
        uses.push(sides);
    }
    for (parent, shape) in shapes.iter().enumerate() {
        for item in shape
            .at(1)
            .entities()?
            .into_iter()
            .filter(|item| item.kind == "MAPPED_ITEM")
        {
            let map = item.at(1).entity()?;
            let Some(child) = place_of(map.at(1)) else {
                continue;
            };
            uses.push([
                (child, map.at(0).placement()?),
                (parent, item.at(2).placement()?),
            ]);
        }
    }
    for sides in uses {
        let [(child, from), (parent, to)] = sides;
        // Each placement is in the units of its own representation.
        let [child_unit, parent_unit] = [
            Units::of(shapes[child])?.metres,
            Units::of(shapes[parent])?.metres,
        ];
        let (child, parent) = (owners[child], owners[parent]);
        let into_parent =
            scaling(parent_unit, products[parent].metres) * to * scaling(child_unit, parent_unit);
        let place = into_parent * from.inverse() * scaling(products[child].metres, child_unit);
        products[parent].children.push((child, place));
        products[child].is_used |= child != parent;
    }
    let is_root =
        |product: &Product| !product.is_used && (product.is_defined || defined.is_empty());
    let roots = (0..products.len())
        .filter(|&at| is_root(&products[at]))
        .collect();
    Ok((products, roots))
}

/// Returns where a relation's transformation stands in its first shape, and in its second.
fn places_in([first, second]: [Entity; 2], transformation: Field) -> Result<[DAffine3; 2]> {
    let own = transformation.entity()?;
    if own.kind == OPERATOR {
        return Ok([DAffine3::IDENTITY, transformation.placement()?]);
    }
    let mut items = [own.at(2), own.at(3)];
    let has = |shape: Entity, item: Field| -> Result<bool> {
        let wanted = item.entity()?.id();
        Ok(shape.at(1).entities()?.iter().any(|own| own.id() == wanted))
    };
    let is_swapped = has(second, items[0])? && has(first, items[1])?;
    if is_swapped && !(has(first, items[0])? && has(second, items[1])?) {
        items.reverse();
    }
    Ok([items[0].placement()?, items[1].placement()?])
}

fn definition_at<'a>(link: Entity<'a>, path: &[usize]) -> Option<Entity<'a>> {
    follow(link, path).filter(|own| own.kind.starts_with("PRODUCT_DEFINITION"))
}

/// Along references, each by its attribute's position.
fn follow<'a>(from: Entity<'a>, path: &[usize]) -> Option<Entity<'a>> {
    path.iter()
        .try_fold(from, |entity, &at| entity.at(at).entity().ok())
}
