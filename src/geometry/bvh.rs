//! A bounding volume hierarchy of any width, built by the binned surface area heuristic.

use std::ops::Range;

use glam::Vec3A;

use super::Bounds;

const BINS: usize = 16;
/// Below this depth splits are at the median, which bounds the depth for any input.
const DEEPEST_HEURISTIC_SPLIT: usize = 40;
const LEAST_FOR_A_THREAD: usize = 4096;

#[derive(Debug, Clone)]
pub struct Child {
    pub bounds: Bounds,
    /// Everything below this child, as a range of `Bvh::order`.
    pub primitives: Range<usize>,
    /// `None` for a leaf.
    pub node: Option<u32>,
}

#[derive(Debug, Clone)]
pub struct Bvh<const WIDTH: usize> {
    /// The root comes first, and is there even if the tree is empty.
    pub nodes: Vec<[Option<Child>; WIDTH]>,
    /// The primitives, leaf by leaf.
    pub order: Vec<u32>,
    /// Levels of nodes.
    pub depth: usize,
}

struct Binary {
    bounds: Bounds,
    primitives: Range<usize>,
    halves: Option<Box<(Binary, Binary)>>,
}

type Item = (Bounds, u32);

impl<const WIDTH: usize> Bvh<WIDTH> {
    pub fn build(bounds: Vec<Bounds>, leaf_size: usize) -> Self {
        let mut items: Vec<Item> = bounds.into_iter().zip(0..).collect();
        let root = split(&mut items, 0, leaf_size, 0);
        let mut bvh = Self {
            nodes: Vec::new(),
            order: items.iter().map(|item| item.1).collect(),
            depth: 0,
        };
        bvh.collapse(root, 1);
        bvh
    }

    /// The most entries that a depth-first traversal has on its stack.
    pub fn stack_size(&self) -> usize {
        (WIDTH - 1) * self.depth + 1
    }

    /// Makes `order` hold the names of the primitives, and not their places in the list that it was
    /// built from.
    pub fn renumber(&mut self, names: &[u32]) {
        self.order
            .iter_mut()
            .for_each(|index| *index = names[*index as usize]);
    }

    /// Fits the boxes again to primitives of which some have moved. The tree keeps its shape.
    #[cfg(feature = "viewer")]
    pub fn refit(&mut self, has_moved: &[bool], bounds_of: impl Fn(usize) -> Bounds) {
        // A node's children come after it, so from the end they are fitted first.
        let mut new_bounds: Vec<Option<Bounds>> = vec![None; self.nodes.len()];
        for (index, children) in self.nodes.iter_mut().enumerate().rev() {
            let mut has_changed = false;
            for child in children.iter_mut().flatten() {
                let own = self.order[child.primitives.clone()]
                    .iter()
                    .map(|&at| at as usize);
                let bounds = match child.node {
                    Some(below) => new_bounds[below as usize],
                    None if own.clone().any(|at| has_moved[at]) => {
                        own.map(&bounds_of).reduce(Bounds::union)
                    }
                    None => None,
                };
                has_changed |= bounds.is_some();
                child.bounds = bounds.unwrap_or(child.bounds);
            }
            if has_changed {
                let boxes = children.iter().flatten().map(|child| child.bounds);
                new_bounds[index] = boxes.reduce(Bounds::union);
            }
        }
    }

    /// Goes into each child that `enter` accepts, given its node and its slot there, and reports
    /// the leaves' primitives.
    pub fn visit(
        &self,
        enter: &mut impl FnMut(usize, usize, &Child) -> bool,
        report: &mut impl FnMut(usize),
    ) {
        self.visit_below(0, enter, report);
    }

    fn visit_below(
        &self,
        node: usize,
        enter: &mut impl FnMut(usize, usize, &Child) -> bool,
        report: &mut impl FnMut(usize),
    ) {
        for (slot, child) in self.nodes[node].iter().flatten().enumerate() {
            match (enter(node, slot, child), child.node) {
                (false, _) => {}
                (true, Some(below)) => self.visit_below(below as usize, enter, report),
                (true, None) => self.order[child.primitives.clone()]
                    .iter()
                    .for_each(|&index| report(index as usize)),
            }
        }
    }

    /// Reports the primitives of each leaf whose box meets another.
    pub fn overlapping(&self, bounds: Bounds, mut report: impl FnMut(usize)) {
        self.visit(&mut |_, _, child| child.bounds.meets(bounds), &mut report);
    }

    fn collapse(&mut self, tree: Binary, depth: usize) -> u32 {
        self.depth = self.depth.max(depth);
        let mut children = if tree.primitives.is_empty() {
            Vec::new()
        } else {
            vec![tree]
        };
        while children.len() < WIDTH {
            let inner = children
                .iter()
                .enumerate()
                .filter(|(_, child)| child.halves.is_some());
            let Some((largest, _)) =
                inner.max_by(|a, b| a.1.bounds.cost().total_cmp(&b.1.bounds.cost()))
            else {
                break;
            };
            let halves = children.remove(largest).halves;
            children.extend(halves.into_iter().flat_map(|halves| [halves.0, halves.1]));
        }
        let index = self.nodes.len();
        self.nodes.push(std::array::from_fn(|_| None));
        for (slot, child) in children.into_iter().enumerate() {
            let (bounds, primitives) = (child.bounds, child.primitives.clone());
            let node = child
                .halves
                .is_some()
                .then(|| self.collapse(child, depth + 1));
            self.nodes[index][slot] = Some(Child {
                bounds,
                primitives,
                node,
            });
        }
        index as u32
    }
}

fn split(items: &mut [Item], first: usize, leaf_size: usize, depth: usize) -> Binary {
    let bounds = items
        .iter()
        .fold(Bounds::EMPTY, |all, item| all.union(item.0));
    let primitives = first..first + items.len();
    if items.len() <= leaf_size {
        return Binary {
            bounds,
            primitives,
            halves: None,
        };
    }
    let centers = items
        .iter()
        .fold(Bounds::EMPTY, |all, item| all.with(item.0.center()));
    let heuristic = if depth < DEEPEST_HEURISTIC_SPLIT {
        best_split(items, centers, leaf_size)
    } else {
        None
    };
    let (axis, count) =
        heuristic.unwrap_or(((centers.max - centers.min).max_position(), items.len() / 2));
    items.select_nth_unstable_by(count, |a, b| {
        a.0.center()[axis].total_cmp(&b.0.center()[axis])
    });

    let parallel = items.len() >= LEAST_FOR_A_THREAD;
    let (low, high) = items.split_at_mut(count);
    let mut low = || split(low, first, leaf_size, depth + 1);
    let mut high = || split(high, first + count, leaf_size, depth + 1);
    let halves = if parallel {
        rayon::join(low, high)
    } else {
        (low(), high())
    };
    Binary {
        bounds,
        primitives,
        halves: Some(Box::new(halves)),
    }
}

/// The axis and the number of items below the cheapest plane. A leaf costs the same however full it
/// is.
fn best_split(items: &[Item], centers: Bounds, leaf_size: usize) -> Option<(usize, usize)> {
    let bins_a_unit = BINS as f32 * 0.9999 / (centers.max - centers.min).max(Vec3A::splat(1e-20));
    let mut bins = [[(Bounds::EMPTY, 0); BINS]; 3];
    for (bounds, _) in items {
        let place = ((bounds.center() - centers.min) * bins_a_unit).as_uvec3();
        for (axis, bins) in bins.iter_mut().enumerate() {
            let bin = &mut bins[(place[axis] as usize).min(BINS - 1)];
            *bin = (bin.0.union(*bounds), bin.1 + 1);
        }
    }
    let merge = |a: (Bounds, usize), b: (Bounds, usize)| (a.0.union(b.0), a.1 + b.1);
    let cost = |(bounds, count): (Bounds, usize)| bounds.cost() * count.div_ceil(leaf_size) as f32;
    let mut best: Option<(f32, usize, usize)> = None;
    for (axis, bins) in bins.iter().enumerate() {
        let mut above = *bins;
        (0..BINS - 1)
            .rev()
            .for_each(|bin| above[bin] = merge(above[bin], above[bin + 1]));
        let mut below = bins[0];
        for bin in 1..BINS {
            let total = cost(below) + cost(above[bin]);
            if below.1 > 0 && above[bin].1 > 0 && best.is_none_or(|best| total < best.0) {
                best = Some((total, axis, below.1));
            }
            below = merge(below, bins[bin]);
        }
    }
    best.map(|(_, axis, count)| (axis, count))
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn every_primitive_is_in_one_leaf_that_bounds_it() {
        let scattered = |i: usize| {
            Vec3::new(
                (i * 37 % 101) as f32,
                (i * 11 % 7) as f32,
                0.5f32.powi(i as i32 % 90),
            )
        };
        for points in [
            Vec::new(),
            vec![Vec3::ONE; 300],
            (0..5000).map(scattered).collect(),
        ] {
            let bvh = Bvh::<8>::build(
                points
                    .iter()
                    .map(|&point| Bounds::around([point]))
                    .collect(),
                4,
            );
            let mut seen = vec![0; points.len()];
            for child in bvh.nodes.iter().flatten().flatten() {
                assert!(child.node.is_some() || child.primitives.len() <= 4);
                for &index in &bvh.order[child.primitives.clone()] {
                    assert_eq!(
                        child.bounds.with(points[index as usize].into()),
                        child.bounds
                    );
                    seen[index as usize] += usize::from(child.node.is_none());
                }
            }
            assert!(seen.iter().all(|&count| count == 1));
        }
    }
}
