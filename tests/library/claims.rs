use crate::*;

#[test]
fn printed_digits_set_the_tolerance() {
    for (printed, computed, agrees) in [
        ("0.3981", 0.39811, true),
        ("0.6519", 0.65189, true),
        ("0.6518", 0.65189, true),
        ("0.6520", 0.65189, false),
        ("0.6519", 0.65181, false),
        ("−0.10", -0.109, true),
        ("-0.10", 0.10, false),
        ("2.27", 2.2699999999999996, true),
        ("2.26", 2.2699999999999996, false),
        ("1.5e-3", 0.00154, true),
        ("1.50×10^-3", 0.00154, false),
        ("100", 101.0, false),
    ] {
        assert_eq!(
            Claim::number("x", printed, computed).verdict() == Verdict::Agrees,
            agrees,
            "{printed}"
        );
    }
}

#[test]
fn verdict_and_explanation_must_match() {
    let mut claims = Claims::new();
    refused(claims.add(Claim::number("A", "1.0", 2.0)), &["`A` differs", "because"]);
    refused(claims.add(Claim::number("A", "2.0", 2.0).because("a slip")), &["nothing to explain"]);
    refused(claims.add(Claim::statement("T", "x > 0", false, "x = 0")), &["`T` fails"]);
    refused(claims.add(Claim::number("A", "1,5", 1.5)), &["not one number"]);
    refused(claims.add(Claim::number("A", "1", f64::NAN).because("why")), &["NaN"]);
    refused(claims.add(Claim::number("A", "1.00", 1.04).within(0.1, " ")), &["reason"]);
    claims.add(Claim::number("A", "1.0", 2.0).because("a slip")).unwrap();
    claims.add(Claim::number("A", "1.00", 1.04).within(0.1, "padded zeros")).unwrap();
    assert_eq!(claims.iter().map(Claim::verdict).collect::<Vec<_>>(), [Verdict::Agrees]);
    assert!(claims.table().to_string().contains("padded zeros"));
}

#[test]
fn trials_keep_the_first_counterexample_within_the_hypotheses() {
    let trials = model("x' = r*x, r = 1").trials(50).vary("r", -1.0..1.0).vary("x", 1.0..2.0);
    let decays =
        |model: &Model, start: &[f64]| Ok(model.simulate(start, 1.0)?.last()[0] < start[0]);
    let held = trials.given("r < 0").test(decays).unwrap();
    assert_eq!((held.holds(), held.tried), (Some(true), 50));
    let failed = trials.test(decays).unwrap();
    assert_eq!(failed.to_string(), trials.test(decays).unwrap().to_string());
    assert!(failed.counterexample.unwrap().model.parameter("r").unwrap() >= 0.0);
    let empty = trials.given("r > x").test(decays).unwrap();
    assert_eq!(Claim::tried("T", "decay", &empty).verdict(), Verdict::Untested);
}

#[test]
fn a_trial_that_blows_up_is_no_evidence() {
    let trials = model("x' = x^2").trials(5).vary("x", 1.0..2.0);
    let evidence =
        trials.test(|model, start| Ok(model.simulate(start, 9.0)?.last()[0] > 0.0)).unwrap();
    assert_eq!((evidence.holds(), evidence.undecided), (None, 5));
}

#[test]
fn a_bad_plan_is_refused() {
    let trials = model("x' = r, y' = 1, r = 1").trials(5);
    refused(trials.vary("q", 0.0..1.0).test(|_, _| Ok(true)), &["`q`"]);
    refused(trials.vary("r", 1.0..0.0).test(|_, _| Ok(true)), &["reversed"]);
    refused(trials.vary("x", 0.0..1.0).test(|_, _| Ok(true)), &["`y` has no range"]);
    refused(trials.vary("r", 0.0..1.0).given("y > 0").test(|_, _| Ok(true)), &["has no range"]);
}
