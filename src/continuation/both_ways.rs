//! Follows a curve to both sides of a start.

use super::{Problem, Station, Walker};
use crate::Ending;

/// Lets `walk` extend `path` to each side of `start` in turn, so that it runs from the first end
/// to the second. A closed loop is walked only once.
pub(crate) fn walk_both_ways<P: Problem + Clone, T>(
    problem: &P,
    start: &Station,
    path: &mut Vec<T>,
    mut walk: impl FnMut(Walker<P>, &mut Vec<T>) -> Ending,
) -> [Ending; 2] {
    let mut ends = [Ending::Closed; 2];
    for (side, sign) in [-1.0, 1.0].into_iter().enumerate() {
        path.reverse();
        let facing = Station { tangent: sign * &start.tangent, x: start.x.clone() };
        ends[side] = walk(Walker::new(problem.clone(), facing, 1e-3), path);
        if ends[0] == Ending::Closed {
            break;
        }
    }
    ends
}
