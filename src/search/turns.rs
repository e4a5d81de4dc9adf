//! Searches that take turns, for a tree that outgrows the caches. Each asks for the next child that
//! it needs, and the others work while that loads.

use glam::Vec3;

use super::memory::fetch_early;
use super::tree::{Descent, EMPTY_STACK, LEAF};
use super::{Cursor, Faces, Nearest, NearestQuery};
use crate::simd::*;

const AT_ONCE: usize = 6;
/// Every search opens the nodes down to this depth, so they stay in the caches and are not worth a
/// pause.
const WARM_DEPTH: usize = 3;

struct Paused<'a, S: Simd> {
    case: usize,
    query: NearestQuery<'a, S>,
    descent: Descent<S>,
    loading: Option<u32>,
}

impl Faces {
    /// Does what `nearest` does for each point, and puts each answer in place of what was known.
    #[inline(always)]
    pub fn nearest_to_each<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        cases: &mut [(Vec3, Nearest)],
    ) {
        let nodes = &self.tree.nodes;
        let mut searches: [Option<Paused<S>>; AT_ONCE] = [const { None }; AT_ONCE];
        let mut started = 0;
        let mut running = 0;
        cursor.stacks.resize(AT_ONCE, EMPTY_STACK);
        while started < cases.len() || running > 0 {
            for (turn, slot) in searches.iter_mut().enumerate() {
                while slot.is_none() && started < cases.len() {
                    if let Some((_, later)) = cases.get(started + 2) {
                        self.fetch(LEAF | later.leaf);
                    }
                    let (p, known) = &mut cases[started];
                    if let Some(query) = self.query_unless_known(simd, cursor, *p, known) {
                        *slot = Some(Paused {
                            case: started,
                            descent: Descent::new(nodes, &query),
                            query,
                            loading: None,
                        });
                        running += 1;
                    }
                    started += 1;
                }
                let Some(Paused {
                    case,
                    query,
                    descent,
                    loading,
                }) = slot
                else {
                    continue;
                };
                let above = &mut cursor.stacks[turn];
                loop {
                    if let Some(child) = *loading {
                        descent.open(child, above, nodes, query);
                    }
                    *loading = descent.choose(above, nodes, query);
                    if loading.is_none() || descent.depth >= WARM_DEPTH {
                        break;
                    }
                }
                if let Some(child) = *loading {
                    self.fetch(child);
                } else {
                    cases[*case].1 = query.answer(descent.skipped);
                    cursor.queries += 1;
                    cursor.visits += u64::from(descent.visits);
                    *slot = None;
                    running -= 1;
                }
            }
        }
    }

    #[inline(always)]
    fn fetch(&self, child: u32) {
        if child >= LEAF {
            fetch_early(&self.tree.leaves[(child - LEAF) as usize]);
        } else if let Some(discs) = self.discs.get(child as usize) {
            fetch_early(&self.tree.nodes[child as usize]);
            fetch_early(discs);
        }
    }
}
