use crate::*;

#[test]
fn a_wrong_answer_gets_the_hint_and_a_blank_does_not() {
    let exercise = Exercise::new(0.25, "Think of <rK/4>.");
    assert!(exercise.check(0.2502).is_right() && exercise.within(0.3).check(0.3).is_right());
    assert_eq!(
        exercise.check(0.3).to_string(),
        "Not yet: 0.3 is too large.\nHint: Think of <rK/4>."
    );
    assert!(exercise.check(1).bundle().get("text/html").unwrap().contains("&lt;rK/4&gt;"));
    assert!(
        !exercise.check(BLANK).to_string().contains("Hint") && !exercise.check(f64::NAN).is_right()
    );
    refused(exercise.confirm(BLANK), &["Not answered"]);
    assert!(Exercise::new("stable focus", "").check(" Stable  focus").is_right());
    assert!(!format!("{exercise:?}").contains("0.25"));
}

#[test]
fn models_are_compared_by_their_rates_and_delays() {
    let exercise = Exercise::new(model("x' = x*(1 - x(t - 2)) - y, y' = x"), "");
    exercise.confirm("y' = x, x' = r*x - x*x(t - 2*r) - y, r = 1").unwrap();
    for (answer, phrase) in [
        ("x' = x*(1 - x(t - 1)) - y, y' = x", "`x`"),
        ("x' = x*(1 - x(t - 2)) - y, y' = 1.001*x", "`y`"),
        ("u' = u, y' = u", "states should be x, y"),
        ("x' = 2x", "`2*x`"),
        ("x' = ___", "Not answered"),
    ] {
        refused(exercise.confirm(answer), &[phrase]);
    }
}
