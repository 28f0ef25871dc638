//! Cutting lines to a frame, and dropping the points that nobody could see.

pub(super) type Point = [f64; 2];
/// A position as shares of each axis, from 0 to 1 inside the frame.
pub(super) type Share = [f64; 3];

/// A curve on the frame itself must not flicker in and out of it.
const MARGIN: f64 = 1e-9;

pub(super) fn is_inside(point: &Share) -> bool {
    point.iter().all(|share| (-MARGIN..=1.0 + MARGIN).contains(share))
}

/// The parts of a line inside the frame: Liang and Barsky, ACM Trans. Graph. 3 (1984) 1.
/// A point that is not finite breaks the line.
pub(super) fn clip(line: impl Iterator<Item = Share>) -> Vec<Vec<Share>> {
    let mut parts: Vec<Vec<Share>> = Vec::new();
    let (mut last, mut is_open) = ([f64::NAN; 3], false);
    for next in line {
        let from = std::mem::replace(&mut last, next);
        let step: Share = std::array::from_fn(|k| next[k] - from[k]);
        let (mut enter, mut leave) = (0.0, 1.0);
        for k in 0..3 {
            let [a, b] = [-MARGIN, 1.0 + MARGIN].map(|edge| (edge - from[k]) / step[k]);
            (enter, leave) = (a.min(b).max(enter), a.max(b).min(leave));
        }
        if enter > leave || !step.iter().all(|part| part.is_finite()) {
            is_open = false;
            continue;
        }
        let at = |share: f64| std::array::from_fn(|k| (from[k] + share * step[k]).clamp(0.0, 1.0));
        match parts.last_mut().filter(|_| is_open) {
            Some(part) => part.push(at(leave)),
            None => parts.push(vec![at(enter), at(leave)]),
        }
        is_open = leave == 1.0;
    }
    parts
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2)).sqrt()
}

pub(super) fn between(a: Point, b: Point, share: f64) -> Point {
    [0, 1].map(|k| a[k] + share * (b[k] - a[k]))
}

/// Douglas and Peucker, Cartographica 10 (1973) 112, in runs of bounded length to keep it linear.
pub(super) fn simplify(line: &[Point]) -> Vec<Point> {
    const RUN: usize = 512;
    const VISIBLE: f64 = 0.04;
    let mut kept: Vec<Point> = line.first().copied().into_iter().collect();
    let last = line.len().saturating_sub(1);
    let mut pending: Vec<[usize; 2]> =
        (0..last).step_by(RUN).rev().map(|k| [k, (k + RUN).min(last)]).collect();
    while let Some([from, to]) = pending.pop() {
        let (a, b) = (line[from], line[to]);
        let squared = distance(a, b).powi(2).max(1e-30);
        let offset = |k: usize| {
            let along = ((line[k][0] - a[0]) * (b[0] - a[0]) + (line[k][1] - a[1]) * (b[1] - a[1]))
                / squared;
            (distance(line[k], between(a, b, along.clamp(0.0, 1.0))), k)
        };
        match (from + 1..to).map(offset).max_by(|p, q| p.0.total_cmp(&q.0)) {
            Some((gap, k)) if gap > VISIBLE => pending.extend([[k, to], [from, k]]),
            _ => kept.push(b),
        }
    }
    kept
}

/// The point at a distance along a line, and the unit direction there.
pub(super) fn along(line: &[Point], mut wanted: f64) -> Option<[Point; 2]> {
    line.windows(2).find_map(|pair| {
        let length = distance(pair[0], pair[1]);
        wanted -= length;
        let direction = [0, 1].map(|k| (pair[1][k] - pair[0][k]) / length);
        (wanted < 0.0).then(|| [between(pair[1], pair[0], -wanted / length), direction])
    })
}
