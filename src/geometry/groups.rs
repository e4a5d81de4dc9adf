//! Things that belong together: by pairs that are joined, or by lying close.

use glam::DVec3;

/// Groups of things that have been joined in pairs. The lowest of a group leads it.
pub struct Groups(Vec<usize>);

impl Groups {
    pub fn apart(count: usize) -> Self {
        Self((0..count).collect())
    }

    pub fn leader(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            self.0[member] = self.0[self.0[member]];
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// The members of each group, in the order of their leaders.
    pub fn lists(mut self) -> Vec<Vec<usize>> {
        let mut lists: Vec<Vec<usize>> = vec![Vec::new(); self.0.len()];
        (0..self.0.len()).for_each(|member| lists[self.leader(member)].push(member));
        lists.retain(|list| !list.is_empty());
        lists
    }
}

/// For each point, the one that stands for it: the first within `reach` that stands for itself.
pub fn leaders_within(points: &[DVec3], reach: f64) -> Vec<usize> {
    /// No modelled plane is likely to lie across this.
    const SWEEP: DVec3 = DVec3::new(0.5377, 0.3188, 0.7805);
    let mut sorted: Vec<(f64, usize)> = points
        .iter()
        .map(|point| point.dot(SWEEP))
        .zip(0..)
        .collect();
    sorted.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut leaders = vec![usize::MAX; points.len()];
    for (index, &point) in points.iter().enumerate() {
        if leaders[index] != usize::MAX {
            continue;
        }
        let along = point.dot(SWEEP);
        let from = sorted.partition_point(|other| other.0 < along - reach);
        for &(_, other) in sorted[from..]
            .iter()
            .take_while(|other| other.0 <= along + reach)
        {
            if leaders[other] == usize::MAX
                && points[other].distance_squared(point) <= reach * reach
            {
                leaders[other] = index;
            }
        }
    }
    leaders
}
