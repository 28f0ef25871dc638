use crate::*;
use std::fs;

const RIVALS: &str = "x' = x*(1 - x - a*y), y' = y*(1 - y - b*x), a = 2, b = 2, x, y >= 0";

/// The result's text, after the job has gone through a file and its tiles were done backwards.
fn merged(job: lotka::Result<Job>, tiles: usize) -> String {
    let job = Job::from_json(&job.unwrap().tiles(tiles).unwrap().to_json().unwrap()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    for number in (0..tiles).rev() {
        assert_eq!(job.run_tile(&folder, number).unwrap(), number == 0);
    }
    fs::read_to_string(job.merge(&folder).unwrap()).unwrap()
}

fn lorenz_job(t_end: f64) -> Job {
    Job::scan(&model(LORENZ), [1.0; 3], t_end, ("x", 1.0..2.0), ("y", 1.0..2.0), 12).unwrap()
}

#[test]
fn a_merged_scan_is_the_local_one_bit_for_bit() {
    let local = model(LORENZ).scan([1.0; 3], 60.0, ("x", 1.0..2.0), ("y", 1.0..2.0), 12).unwrap();
    assert_eq!(merged(Ok(lorenz_job(60.0)), 5), local.to_json().unwrap());
    let (explosive, a, x) = (model("x' = a*x^2, a = 1"), || ("a", -1.0..1.0), || ("x", 0.1..1.0));
    let local = explosive.scan([1.0], 5.0, a(), x(), 6).unwrap();
    assert_eq!(merged(Job::scan(&explosive, [1.0], 5.0, a(), x(), 6), 6), local.to_json().unwrap());
}

#[test]
fn merged_basins_are_the_local_ones() {
    // The basin of x = 0.51 is narrower than the coarse grid that all tiles share.
    let narrow = model("x' = -(x - 0.2)*(x - 0.5)*(x - 0.51)*(x - 0.52)*(x - 0.8), y' = 1 - y");
    let labelled = MapOptions::new().label("x wins", "x > y").until(50.0);
    for (model, options) in [(narrow, MapOptions::new()), (model(RIVALS), labelled)] {
        let (x, y) = (|| ("x", 0.003..1.0), || ("y", 0.02..2.0));
        let local = model.basins_with(x(), y(), 130, options.clone()).unwrap();
        assert!(merged(Job::basins(&model, x(), y(), 130, options), 7) == local.to_json().unwrap());
    }
}

#[test]
fn merged_regimes_are_the_local_ones() {
    let (a, b) = (|| ("a", 0.5..1.6), || ("b", 0.4..1.7));
    for (n, options) in [(70, MapOptions::new()), (9, MapOptions::new().every_point(true))] {
        let local = model(RIVALS).regimes_with(a(), b(), n, options.clone()).unwrap();
        assert!(
            merged(Job::regimes(&model(RIVALS), a(), b(), n, options), 4)
                == local.to_json().unwrap()
        );
    }
}

#[test]
fn a_foreign_or_damaged_tile_is_refused_by_name() {
    let (job, [folder, other]) = (lorenz_job(1.0), [(); 2].map(|()| tempfile::tempdir().unwrap()));
    let tile =
        |folder: &tempfile::TempDir, k: usize| folder.path().join(format!("tile-000{k}.json"));
    job.run_tile(&folder, 1).unwrap();
    assert_eq!(job.prepare(&folder).unwrap(), [0, 2]);
    refused(job.merge(&folder), &["missing: 0, 2"]);
    refused(lorenz_job(2.0).run_tile(&folder, 0), &["another job"]);
    job.run(&folder).unwrap();
    lorenz_job(2.0).run(&other).unwrap();
    let good = fs::read_to_string(tile(&folder, 1)).unwrap();
    assert!(good.contains(std::env::consts::ARCH) && good.starts_with(r#"{"format":1"#));
    for (text, phrase) in [
        (fs::read_to_string(tile(&other, 1)).unwrap(), "another job"),
        (fs::read_to_string(tile(&folder, 2)).unwrap(), "tile 2 under another name"),
        (good[..good.len() / 2].to_owned(), "not a whole"),
        (good.replace("\"states\":[", "\"states\":[1,"), "damaged"),
    ] {
        fs::write(tile(&folder, 1), &text).unwrap();
        refused(job.run(&folder), &["tile-0001.json", phrase]);
        assert_eq!(fs::read_to_string(tile(&folder, 1)).unwrap(), text);
    }
}

#[test]
fn a_wrong_job_is_refused_before_it_runs() {
    let (rivals, a, b) = (model(RIVALS), || ("a", 0.5..1.6), || ("b", 0.4..1.7));
    refused(Job::scan(&rivals, [1.0], 1.0, a(), b(), 9), &["2"]);
    refused(Job::scan(&rivals, [1.0; 2], f64::NAN, a(), b(), 9), &["time"]);
    refused(Job::basins(&rivals, a(), b(), 9, MapOptions::new()), &["not a state"]);
    refused(lorenz_job(1.0).tiles(13), &["1 to 12 tiles"]);
    refused(
        Job::from_json(&lorenz_job(1.0).to_json().unwrap().replace("\"tiles\":3", "\"tiles\":0")),
        &["not 0"],
    );
}
