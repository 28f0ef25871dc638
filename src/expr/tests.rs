//! The evaluators and rewritings check each other on seeded random expressions.

use super::layers::Layers;
use super::native::Native;
use super::*;
use fastrand::Rng;

const SMOOTH: [Unary; 16] = {
    use Unary::*;
    [
        Neg,
        Sqrt,
        Exp,
        Ln,
        Sin,
        Cos,
        Tan,
        Asin,
        Acos,
        Atan,
        Sinh,
        Cosh,
        Tanh,
        Powi(2),
        Powi(5),
        Powi(-3),
    ]
};
const ROUGH: [Unary; 4] = [Unary::Abs, Unary::Floor, Unary::Positive, Unary::NonNegative];
const BINARY: [Binary; 7] = {
    use Binary::*;
    [Add, Sub, Mul, Div, Pow, Min, Max]
};
const PARAMETERS: [f64; 2] = [0.7, -1.3];

fn random_expression(graph: &mut Graph, rng: &mut Rng, depth: u32, rough: bool) -> Id {
    if depth == 0 {
        return match rng.usize(..6) {
            0 => graph.constant(f64::from(rng.i32(-6..7)) / 2.0),
            1 => graph.input(Input::Time),
            2 => graph.input(Input::Parameter(rng.usize(..2))),
            _ => graph.input(Input::State(rng.usize(..2))),
        };
    }
    let [a, b, c] = [(); 3].map(|()| {
        let depth = rng.u32(depth.saturating_sub(2)..depth);
        random_expression(graph, rng, depth, rough)
    });
    match rng.usize(..10) {
        0 if rough => graph.unary(ROUGH[rng.usize(..ROUGH.len())], a),
        1 if rough => {
            let condition = graph.unary(Unary::Positive, c);
            graph.select(condition, a, b)
        }
        0..5 => graph.unary(SMOOTH[rng.usize(..SMOOTH.len())], a),
        _ => graph.binary(BINARY[rng.usize(..if rough { 7 } else { 5 })], a, b),
    }
}

fn expressions(seed: u64, count: usize, rough: bool) -> (Graph, Vec<Id>, Rng) {
    let (mut graph, mut rng) = (Graph::default(), Rng::with_seed(seed));
    let roots = (0..count).map(|_| random_expression(&mut graph, &mut rng, 4, rough)).collect();
    (graph, roots, rng)
}

#[test]
fn native_code_and_layers_give_the_bits_of_the_portable_evaluator() {
    let (graph, roots, mut rng) = expressions(1, 600, true);
    let tape = Tape::new(&graph, &roots);
    let native = Native::compile(&tape).expect("this machine has a Cranelift back end");
    let (layers, mut work) = (Layers::new(&tape), Vec::new());
    let special = [0.0, 1.0, -1.0, f64::INFINITY, f64::NAN];
    for _ in 0..200 {
        let [t, x, y] = [(); 3]
            .map(|()| special.get(rng.usize(..20)).copied().unwrap_or(4.0 * rng.f64() - 2.0));
        let (mut compiled, mut layered) = (vec![0.0; roots.len()], vec![0.0; roots.len()]);
        native.call(t, &[x, y], &PARAMETERS, &mut compiled);
        layers.eval_into(t, &[x, y], &PARAMETERS, &mut work, &mut layered);
        let portable = tape.eval(t, &[x, y], &PARAMETERS);
        for (a, b) in compiled.into_iter().chain(layered).zip(portable.repeat(2)) {
            assert!(a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan(), "{a} against {b}");
        }
    }
}

#[test]
fn intervals_enclose_every_value() {
    let (graph, roots, mut rng) = expressions(2, 600, true);
    let mut checked = 0;
    for root in roots {
        let tape = Tape::new(&graph, &[root]);
        for _ in 0..30 {
            let radius = 10f64.powi(rng.i32(-12..1));
            let [t, x, y] = [(); 3].map(|()| Interval::around(4.0 * rng.f64() - 2.0, radius));
            let bounds = tape.eval(t, &[x, y], &PARAMETERS)[0];
            let [t, x, y] = [t, x, y].map(|side| side.low + 0.999 * rng.f64() * side.width());
            let (mut steps, mut value) = (Vec::new(), [0.0]);
            tape.eval_into(t, &[x, y], &PARAMETERS, &mut steps, &mut value);
            // A value reached through an infinity is a limit, not a value of the function.
            if steps.iter().all(|step| step.is_finite()) {
                assert!(bounds.contains(value[0]), "{value:?} is outside {bounds:?}: {tape:?}");
                checked += 1;
            }
        }
    }
    assert!(checked > 5000);
}

/// The mean value theorem: a difference quotient lies within the bounds of the derivative.
#[test]
fn derivatives_up_to_third_order_bound_difference_quotients() {
    let (mut graph, roots, mut rng) = expressions(3, 400, false);
    let mut checked = 0;
    for mut function in roots {
        for _order in 1..=3 {
            let slope = graph.derivative(&[function], Input::State(0))[0];
            let tape = Tape::new(&graph, &[function, slope]);
            let [t, x, y] = [(); 3].map(|()| Interval::constant(rng.f64()));
            let next = Interval::constant(x.low + 1e-6);
            let [left, right, across] =
                [x, next, x.hull(next)].map(|x| tape.eval(t, &[x, y], &PARAMETERS));
            if across.iter().all(|bounds| bounds.continuous && bounds.is_bounded()) {
                let quotient = (right[0] - left[0]) / (next - x);
                assert!(quotient.meets(across[1]), "{quotient:?} against {:?}", across[1]);
                checked += 1;
            }
            function = slope;
        }
    }
    assert!(checked > 500);
}

#[test]
fn factoring_keeps_the_value() {
    let (mut graph, roots, mut rng) = expressions(4, 400, false);
    let parts = graph.factor(&roots, 0, 2.0, true);
    for (root, part) in roots.into_iter().zip(parts) {
        let [t, u, y] = [(); 3].map(|()| Interval::constant(0.1 + rng.f64()));
        let whole = Tape::new(&graph, &[root]).eval(t, &[u * u, y], &PARAMETERS)[0];
        let rest = Tape::new(&graph, &[part.rest]).eval(t, &[u, y], &PARAMETERS)[0];
        let product = u.binary(Binary::Pow, Interval::constant(part.power)) * rest;
        assert!(!whole.continuous || whole.meets(product), "{whole:?} against {product:?}");
    }
}

#[test]
fn equal_subexpressions_are_one_node() {
    let mut graph = Graph::default();
    let [x, y] = [0, 1].map(|i| graph.input(Input::State(i)));
    assert_eq!(graph.mul(x, y), graph.mul(y, x));
    assert_eq!(graph.len(), 3);
}

#[test]
fn lanes_give_the_portable_values_with_every_instruction_set() {
    let (mut graph, roots, mut rng) = expressions(9, 150, true);
    let roots = graph
        .substitute(&roots, |graph, input| (input == Input::Time).then(|| graph.constant(0.3)));
    let states = [(); 2].map(|()| Pack::from_fn(|_| 4.0 * rng.f64() - 1.0));
    let tape = Tape::new(&graph, &roots);
    for (isa, compiled) in Isa::available().into_iter().flat_map(|isa| [(isa, false), (isa, true)])
    {
        let program = WideProgram::new(&graph, &roots, 2, isa, compiled);
        let given =
            program.given.eval(0.0, &[], &PARAMETERS).into_iter().map(|value| Pack([value; LANES]));
        let mut slots: Vec<Pack> = states.into_iter().chain(given).collect();
        slots.resize(program.slots, Pack::ZERO);
        program.eval(&mut slots);
        for lane in 0..LANES {
            let expected = tape.eval(0.0, &states.map(|pack| pack.0[lane]), &PARAMETERS);
            for (&slot, expected) in program.outputs.iter().zip(expected) {
                let found = slots[slot].0[lane];
                assert!(
                    found == expected || found.is_nan() && expected.is_nan(),
                    "{isa:?}: {found} is not {expected}"
                );
            }
        }
    }
}

#[test]
fn series_have_the_symbolic_derivatives() {
    let (mut graph, roots, _) = expressions(11, 300, false);
    let (at, mut slopes, mut factorial) = ([0.41, 0.73], roots.clone(), 1.0);
    let series = Tape::new(&graph, &roots).eval(
        Series::constant(0.3),
        &[Series::<4>::line(at[0], 1.0), Series::constant(at[1])],
        &PARAMETERS,
    );
    let mut compared = 0;
    for order in 0..4 {
        for (own, value) in
            series.iter().zip(Tape::new(&graph, &slopes).eval(0.3, &at, &PARAMETERS))
        {
            let size = own.0.iter().map(|term| term.abs()).sum::<f64>();
            if size < 1e4 && value.is_finite() {
                assert!(
                    (own.0[order] - value / factorial).abs() < 1e-7 * (1.0 + size),
                    "{own:?} at order {order}: {value}"
                );
                compared += 1;
            }
        }
        (slopes, factorial) =
            (graph.derivative(&slopes, Input::State(0)), factorial * (order + 1) as f64);
    }
    assert!(compared > 300);
}

/// The orbit is x = tan(t) and y = z = 1/(1 + t).
#[test]
fn the_series_of_an_orbit_has_the_known_terms() {
    let mut graph = Graph::default();
    let [x, y, z] = [0, 1, 2].map(|i| graph.input(Input::State(i)));
    let (one, x_squared, inverse) = (graph.constant(1.0), graph.mul(x, x), graph.power(z, -1.0));
    let (y_cubed, tangent) = (graph.power(y, 3.0), graph.add(one, x_squared));
    let (y_squared, z_squared) = (graph.div(y_cubed, z), graph.div(y, inverse));
    let rates = [tangent, graph.neg(y_squared), graph.neg(z_squared)];
    let (series, roots) = orbit_series(&Tape::new(&graph, &rates), 7).unwrap();
    let terms = Tape::new(&series, &roots).eval(0.5, &[0.0, 1.0, 1.0], &[]);
    let of_tangent = [1.0, 0.0, 1.0 / 3.0, 0.0, 2.0 / 15.0, 0.0, 17.0 / 315.0];
    for (k, power) in (0..7).map(|k| (k, 0.5f64.powi(k as i32 + 1))) {
        let sign = if k % 2 == 0 { -1.0 } else { 1.0 };
        for (found, exact) in
            [terms[k], terms[7 + k], terms[14 + k]].into_iter().zip([of_tangent[k], sign, sign])
        {
            assert!((found / power - exact).abs() < 1e-14, "term {k}: {found}");
        }
    }
    let root = graph.unary(Unary::Sqrt, x);
    assert!(orbit_series(&Tape::new(&graph, &[root, y, z]), 7).is_none());
}
