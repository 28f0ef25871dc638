use crate::*;
use std::f64::consts::{E, PI};

fn value(formula: &str) -> f64 {
    model("x' = 0, a = 2, b = 3, f(u, v) = u - v").eval(formula, [5.0]).unwrap()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (formula, expected) in [
        ("-x^2", -25.0),
        ("a^b^a", 512.0),
        ("a**-1", 0.5),
        ("x - a - b", 0.0),
        ("12/a/b", 2.0),
        ("x − a·b", -1.0),
        ("x²", 25.0),
        ("f(x, a)*f(a, b)", -3.0),
        ("if(a < b < x, 1, 7) + if(a > b or x == 5, 10, 0)", 11.0),
        ("min(a, b, x) + max(a, b) + abs(-x) + heav(0) + heav(-a)", 11.0),
        ("log(e) + ln(exp(a))", 3.0),
        ("x(t)", 5.0),
    ] {
        assert_eq!(value(formula), expected, "{formula}");
    }
}

#[test]
fn text_pasted_from_a_paper_is_read() {
    let pasted = model(
        "dx/dt = α·x − d₁·x*(\n 1 + x) +\n μ2\n - 1  # a comment\nα = 2e-1; d₁ = 1/4\nμ2 = 2*d1",
    );
    assert_close([pasted.eval("x'", [2.0]).unwrap()], [0.4 - 1.5 + 0.5 - 1.0], 1e-15);
    assert_eq!(pasted.with("alpha", 1).unwrap().parameter("α").unwrap(), 1.0);
}

#[test]
fn a_users_name_wins_over_a_built_in_one() {
    let own = model("x' = e*gamma*pi + e^2, e = 2, gamma = 3, pi = 4");
    assert_eq!(own.eval("x'", [0.0]).unwrap(), 28.0);
    assert_eq!(model("x' = pi*e^x").eval("x'", [1.0]).unwrap(), PI * E);
}

#[test]
fn a_named_formula_follows_its_inputs_until_it_is_set() {
    let base = model("x' = mu*x, mu = d*(1 + k), d = 2, k = 3");
    assert_eq!(base.with("d", 1.0).unwrap().eval("x'", [1.0]).unwrap(), 4.0);
    let set = base.with("mu", 0.0).unwrap().with("d", 9.0).unwrap();
    assert_eq!(set.parameter("mu").unwrap(), 0.0);
    assert_eq!(model(&set.to_string()).parameter("mu").unwrap(), 0.0);
    assert_eq!(base.parameter("mu").unwrap(), 8.0);
}

#[test]
fn define_replaces_lines_and_keeps_values_set_before() {
    let base = model("x' = a*x, y' = b, a = 1, b = 2").with("a", -3.0).unwrap();
    let tied = base.define("b = a\nx' = 2*a*x\nz' = 1").unwrap();
    assert_eq!(tied.states(), ["x", "y", "z"]);
    assert_eq!(tied.eval("x' + y'", [1.0; 3]).unwrap(), -9.0);
    refused(base.define("b = 1, b = 2"), &["defined twice"]);
}

#[test]
fn the_jacobian_is_exact_or_refused() {
    let jacobian = model("x' = x*sin(y), y' = x^3").jacobian([2.0, 0.5]).unwrap();
    assert_eq!(
        jacobian,
        DMatrix::from_row_slice(2, 2, &[0.5f64.sin(), 2.0 * 0.5f64.cos(), 12.0, 0.0])
    );
    assert_eq!(model("x' = x*sqrt(x) - x, x >= 0").jacobian([0.0]).unwrap()[0], -1.0);
    for rate in ["sqrt(x)", "abs(x)", "heav(x)", "ln(x - 1)"] {
        refused(model(&format!("x' = {rate}")).jacobian([0.0]), &["not linearisable"]);
    }
}

fn random_formula(rng: &mut fastrand::Rng, depth: u32) -> String {
    if depth == 0 {
        return ["x", "a", "2", "0.125", "3e-9", "pi", "mu_1"][rng.usize(..7)].to_owned();
    }
    let [a, b] = [(); 2].map(|()| random_formula(rng, depth - 1));
    match rng.usize(..9) {
        0 => format!("-{a}"),
        1 => format!("sin({a})"),
        2 => format!("if({a} < {b}, {b}, 1)"),
        3 => format!("({a})^({b})"),
        4 => format!("({a} - {b})"),
        k => format!("{a} {} {b}", ["+", "-", "*", "/"][k - 5]),
    }
}

#[test]
fn a_printed_model_parses_back_and_typesets() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..300 {
        let text = format!(
            "x' = {}\na = 0.7, mu_1 = 2*a, 0 <= x < 5, x(0) = a, t in 0..9\nwhen x > 1: x = x/2",
            random_formula(&mut rng, 4)
        );
        let first = model(&text);
        let second = model(&first.to_string());
        assert_eq!(first.to_string(), second.to_string());
        assert_eq!(first.eval("x'", [1.3]), second.eval("x'", [1.3]), "{text}");
        assert!(first.bundle().get("text/html").unwrap().contains("<math"), "{}", first.to_latex());
    }
}

#[test]
fn a_mistyped_model_gets_its_line_a_caret_and_a_mend() {
    for (text, phrases) in [
        ("y' = 1\nx' = 2x", ["line 2", "    x' = 2x\n          ^", "`2*x`"]),
        ("x' = x(1-x)", ["line 1", "^^^^^^", "`x*(1-x)`"]),
        ("alpha = 1\nx' = alpah*x", ["line 2", "^^^^^", "Did you mean `alpha`?"]),
        ("x' = x*(1 - x\nr = 1", ["line 1", "^", "bracket"]),
        ("x' = x)", ["line 1", "^", "bracket"]),
        ("x' = r\nr = 1\nr = 2", ["line 3", "defined twice", "line 2"]),
        ("x' = a\na = b\nb = a", ["circle", "^", "a needs b needs a"]),
        ("x' = f(x)\nf(u) = f(u)", ["circle", "^", "f needs f"]),
        ("x' = r*x", ["`r` has no value", "^", "r = 1"]),
        ("x' = r*x\nr =", ["`r` has no value", "^", "line 2"]),
        ("x' = e*x", ["`e` has no value", "^", "exp(1)"]),
        ("x' = rx, r = 1", ["`rx`", "^", "`r*x`"]),
        ("x' = sqr(x)", ["no function", "^", "`sqrt`"]),
        ("x' = sin(x, x)", ["takes 1 argument", "^", "not 2"]),
        ("x' = 1, x = 2", ["defined twice", "^", "x(0)"]),
        ("x' = x(t + 1)", ["advanced", "^", "line 1"]),
        ("x' = x(t - x)", ["state-dependent", "^", "line 1"]),
        ("x' = x(t/2)", ["changes with time", "^", "line 1"]),
        ("x' = 1, y' = x'(t - 1)", ["neutral", "^", "line 1"]),
        ("x' = 1, y(0) = 1", ["`y` is not a state", "^", "line 1"]),
        ("x' = a, a = 1/0", ["`a`", "^", "finite"]),
    ] {
        refused(Model::parse(text), &phrases);
    }
    refused(Model::parse("# nothing"), &["no equation"]);
}

#[test]
fn bad_arguments_are_named() {
    let base = model("x' = alpha*x, y' = s, alpha = 1, s = sqrt(alpha), x >= 0");
    refused(base.with("alpah", 1.0), &["Did you mean `alpha`?"]);
    refused(base.with("x", 1.0), &["is a state"]);
    refused(base.with("alpha", f64::NAN), &["alpha", "NaN"]);
    refused(base.simulate([1.0], 1.0), &["1 value", "2 variables", "x, y"]);
    refused(base.simulate([1.0, f64::NAN], 1.0), &["`y` is NaN"]);
    refused(base.simulate([-1.0, 0.0], 1.0), &["`x`", "negative"]);
    refused(base.simulate([1.0, 0.0], -1.0), &["reversed"]);
    refused(base.simulate([1.0, 0.0], f64::NAN), &["NaN"]);
    refused(base.tolerance(0.0).simulate([1.0, 0.0], 1.0), &["tolerance"]);
    refused(base.with("alpha", -1.0).unwrap().equilibria(), &["`s` is undefined"]);
    refused(base.run(), &["`x` has no initial value"]);
    refused(model("x' = 1, 2 <= x <= 1").equilibria(), &["reversed"]);
    refused(model("x' = sin(t)").equilibria(), &["autonomous"]);
}

#[test]
fn oversized_text_meets_a_stated_limit() {
    let doubling: String = (1..60).map(|k| format!("\nf{k}(u) = f{0}(f{0}(u))", k - 1)).collect();
    for text in [
        format!("x' = {}x{}", "(".repeat(5000), ")".repeat(5000)),
        format!("x' = {}x", "-".repeat(5000)),
        format!("x' = x{}", "^x".repeat(5000)),
        format!("x' = x{}", " + x".repeat(1_000_000)),
        format!("x' = f59(x)\nf0(u) = sin(u){doubling}"),
    ] {
        assert_eq!(refused(Model::parse(text), &["limit"]).kind(), ErrorKind::Limit);
    }
    let chain: String = (0..20_000).map(|k| format!("\na{k} = a{} + 1", k + 1)).collect();
    assert_eq!(model(&format!("x' = a0{chain}\na20000 = 0")).eval("x'", [0.0]).unwrap(), 20_000.0);
}

#[test]
fn no_mangled_text_causes_a_panic() {
    let source: Vec<char> =
        "x' = r*x*(1 - f(y))\ndy/dt = -y^2\nf(u) = if(u>1,α,2), r = 1, α=2\n0 <= x, y < 9\nx(0) = 1, y(0)=1, t in 0..1\nwhen x > 2: x = 1"
            .chars()
            .collect();
    let mut rng = fastrand::Rng::with_seed(6);
    let mut accepted = 0;
    for _ in 0..4000 {
        let mut text = source.clone();
        for _ in 0..rng.usize(1..4) {
            let place = rng.usize(..text.len());
            if rng.bool() {
                _ = text.remove(place)
            } else {
                text.insert(place, source[rng.usize(..source.len())])
            }
        }
        if let Ok(model) = Model::parse(String::from_iter(text)) {
            accepted += usize::from(model.run().is_ok());
            assert!(model.bundle().get("text/plain").is_some());
        }
    }
    assert!(accepted > 100);
}
