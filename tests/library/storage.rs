use crate::*;
use std::fs;

#[track_caller]
fn round_trip<T: Store + Show>(value: &T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a new folder/résultat.json");
    value.save(&path).unwrap();
    let loaded = T::load(&path).unwrap();
    assert_eq!(loaded.to_json().unwrap(), value.to_json().unwrap());
    assert_eq!(loaded.bundle(), value.bundle());
    loaded
}

#[test]
fn every_result_comes_back_whole() {
    let model = biswas::herd(0.21).with("a", 0.1 + 0.2).unwrap().tolerance(1e-8);
    let (run, found) = (model.simulate([0.04, 0.01], 40.0).unwrap(), model.equilibria().unwrap());
    assert_eq!(round_trip(&model).parameter("a").unwrap(), 0.1 + 0.2);
    assert_eq!(round_trip(&run).at(3.3).unwrap(), run.at(3.3).unwrap());
    assert_eq!(round_trip(&found)[1].invasion_rates[1], Some(f64::INFINITY));
    round_trip(&run.between(1.0..2.0).unwrap());
    round_trip(&found[0]);
    let diagram = round_trip(&biswas::herd(0.2).bifurcations("r", 0.0..0.1).unwrap());
    round_trip(&round_trip(&diagram.point("HOM").unwrap()).cycle.unwrap());
    let cusp = Model::parse("x' = a + b*x - x^3, a = 0, b = 0").unwrap();
    round_trip(&cusp.bifurcation_curves(("a", -1.0..1.0), ("b", -1.0..1.0)).unwrap());
    round_trip(&found.table());
    round_trip(&model.portrait().unwrap());
    round_trip(&Figure::curve([0.0, 1.0, 2.0], [f64::NAN, f64::NEG_INFINITY, 1.0]).unwrap());
    let evidence = round_trip(&model.trials(1).vary("a", 0.0..1.0).test(|_, _| Ok(false)).unwrap());
    let mut claims = Claims::new();
    claims.add(Claim::tried("T", "all is well", &evidence).because("it is not")).unwrap();
    round_trip(&claims);
}

#[test]
fn results_can_be_kept_in_cells_and_sent_to_threads() {
    fn is_plain<T: Clone + std::fmt::Debug + Send + Sync + 'static>() -> usize {
        size_of::<T>()
    }
    let sizes = [
        is_plain::<Model>(),
        is_plain::<Trajectory>(),
        is_plain::<Equilibria>(),
        is_plain::<Figure>(),
    ];
    assert!(sizes.iter().all(|&size| size < 256));
}

#[test]
fn a_model_file_opens_however_an_editor_saved_it() {
    let (folder, text) = (tempfile::tempdir().unwrap(), "x' = α*x\r\nα = 2 # рост\r\n");
    let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let path = folder.path().join("model.lotka");
    for bytes in [
        text.into(),
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "").into_bytes(),
        wide,
    ] {
        fs::write(&path, bytes).unwrap();
        assert_eq!(Model::load(&path).unwrap().parameter("alpha").unwrap(), 2.0);
    }
    fs::write(&path, "x' = 2x").unwrap();
    refused(Model::load(&path), &["model.lotka", "line 1"]);
    fs::write(&path, b"x' = 1\0\xe9").unwrap();
    refused(Model::load(&path), &["UTF-8"]);
    refused(Model::load(folder.path().join("absent.lotka")), &["absent.lotka"]);
}

#[test]
fn a_wrong_or_damaged_file_is_refused() {
    let json = model("x' = -x").simulate([1.0], 1.0).unwrap().to_json().unwrap();
    refused(Figure::from_json(&json), &["`trajectory`", "`figure`"]);
    refused(Trajectory::from_json(&json.replace("\"format\":1", "\"format\":2")), &["format 2"]);
    refused(Trajectory::from_json(&json[..json.len() / 2]), &["not a whole result"]);
    refused(
        Trajectory::from_json(&json.replace("\"numbers\":[", "\"numbers\":[1,")),
        &["do not fit"],
    );
}

#[test]
fn a_refused_save_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.xlsx");
    fs::write(&path, "precious").unwrap();
    let run = model("x' = -x").simulate([1.0], 1.0).unwrap();
    refused(run.save(&path), &[".csv"]);
    assert_eq!(fs::read_to_string(&path).unwrap(), "precious");
    run.save(path.with_extension("csv")).unwrap();
    assert!(fs::read_to_string(path.with_extension("csv")).unwrap().starts_with("t,x\n0,1\n"));
}

/// The files were written by released versions. Their values are known in closed form.
#[test]
fn what_earlier_releases_stored_still_opens() {
    let path = |name: &str| format!("{}/tests/stored/{name}.json", env!("CARGO_MANIFEST_DIR"));
    assert_eq!(Model::load(path("model")).unwrap().parameter("h").unwrap(), 0.16);
    let run = Trajectory::load(path("trajectory")).unwrap();
    assert_close(run.at(1.0).unwrap(), [1.0 / (1.0 + (-1f64).exp())], 1e-9);
    assert_close(&Equilibria::load(path("equilibria")).unwrap()[1].state, [0.8], 1e-12);
    let diagram = Diagram::load(path("diagram")).unwrap();
    assert_close([diagram.point("LP").unwrap().parameter], [0.25], 1e-10);
    let cycle = Cycle::load(path("cycle")).unwrap();
    assert_close([cycle.period, cycle.max("x").unwrap().value], [std::f64::consts::TAU, 1.0], 1e-8);
    assert_eq!(Chart::load(path("chart")).unwrap().points()[0].label(), "CP");
    assert!(Figure::load(path("figure")).unwrap().to_svg().contains("Stored."));
    assert_eq!(Claims::load(path("claims")).unwrap().iter().count(), 1);

    let folder = tempfile::tempdir().unwrap();
    fs::copy(path("tile-0000"), folder.path().join("tile-0000.json")).unwrap();
    let job = Job::load(path("job")).unwrap();
    assert_eq!(job.prepare(&folder).unwrap(), [1]);
    assert_close(Scan::load(job.run(&folder).unwrap()).unwrap().state(0, 1), [3.0], 1e-8);
}
