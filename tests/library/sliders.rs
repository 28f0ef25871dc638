use crate::*;

const GROWTH: &str = "x' = r*x*(1 - x/K), r = 1, K = 2";

#[test]
fn frames_share_their_axes_and_open_at_the_models_own_values() {
    let draw = |model: &Model| model.simulate([0.5], 50.0);
    let sliders = model(GROWTH).sliders(("r", 1.0..3.0), ("K", 1.0..3.0), 3, draw).unwrap();
    // All runs together go from 0.5 to 3, and an axis has a margin of 4%.
    let alone = draw(&set(&model(GROWTH), &[("r", 3.0), ("K", 1.0)])).unwrap().plot();
    assert_eq!(sliders.frame(2, 0).unwrap().to_svg(), alone.ylim(0.4..3.1).unwrap().to_svg());
    let bundle = Sliders::from_json(&sliders.to_json().unwrap()).unwrap().bundle();
    assert!(bundle.get("text/plain").unwrap().contains("r = 1, K = 2"));
    assert_eq!(bundle.get("image/svg+xml").unwrap(), sliders.frame(0, 1).unwrap().to_svg());
    refused(sliders.frame(0, 3), &["no position"]);
}

#[test]
fn a_frame_that_fails_says_why_and_a_wrong_call_is_an_error() {
    let explosive = model("x' = a*x^2, a = 1");
    let slider = explosive
        .slider(("a", -1.0..1.0), 3, |own| {
            Ok(own.simulate([1.0], 2.0)?.plot().caption("</div><script>"))
        })
        .unwrap();
    refused(slider.frame(2, 0), &["x"]);
    assert_eq!(slider.bundle().get("text/html").unwrap().matches("<script").count(), 1);
    refused(explosive.slider(("a", 0.0..1.0), 3, |own| own.simulate([1.0; 2], 2.0)), &["at a = 0"]);
    refused(explosive.slider(("x", 0.0..1.0), 3, Model::run), &["not a parameter"]);
    refused(
        model(GROWTH).sliders(("r", 1.0..3.0), ("K", 1.0..3.0), 21, Model::run),
        &["441 frames"],
    );
}
