use crate::*;
use std::{fs, path::Path};

fn read(text: impl AsRef<[u8]>) -> lotka::Result<Model> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ODE");
    fs::write(&path, text).unwrap();
    Model::load(path)
}

fn written(model: &Model) -> lotka::Result<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.ode");
    model.save(&path).map(|()| fs::read_to_string(path).unwrap())
}

fn sample(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/xppaut").join(name))
        .unwrap()
}

/// XPPAUT writes single precision. At a jump in a rate or a history its error is of the order of its step.
#[test]
fn runs_agree_with_those_of_xppaut() {
    for (name, states, allowed) in [
        ("operators", 8, 2e-7),
        ("patches", 9, 2e-7),
        ("events", 4, 1e-6),
        ("habits", 2, 1e-3),
        ("histories", 2, 1e-3),
    ] {
        let loaded = read(sample(&format!("{name}.ode"))).unwrap();
        for model in [model(&loaded.to_string()), read(written(&loaded).unwrap()).unwrap(), loaded]
        {
            let run = model.run().unwrap();
            // XPPAUT's first row comes before a `global 0 t`, in some of its versions.
            for line in sample(&format!("{name}.dat")).lines().skip(1) {
                let row: Vec<f64> =
                    line.split_whitespace().map(|word| word.parse().unwrap()).collect();
                let found = run.at(row[0]).unwrap();
                let is_close = (0..states)
                    .all(|i| (found[i] - row[i + 1]).abs() <= allowed * row[i + 1].abs().max(1.0));
                assert!(is_close, "{name}: {found:?} is not {row:?}");
            }
        }
    }
}

#[test]
fn names_keep_the_spelling_of_their_declaration() {
    let model = read(sample("habits.ode")).unwrap();
    assert_eq!(model.states(), ["Prey", "hunter"]);
    assert_eq!(model.eval("total", [1.0, 3.0]).unwrap(), 7.0);
    assert_eq!(model.with("p", 4.0).unwrap().parameter("shut").unwrap(), 2.0);
    assert_eq!(
        read("and'=when*floor\npar when=2,floor=3\ninit and=1")
            .unwrap()
            .eval("and_'", [0.0])
            .unwrap(),
        6.0
    );
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let text = format!("# Modèle de proie, écrit à la main\n{}", sample("habits.ode"));
    let latin: Vec<u8> = text.chars().map(|c| c as u8).collect();
    let wide = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        latin,
        wide,
        text.replace('\n', "\r").into_bytes(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
    ] {
        assert_eq!(read(bytes).unwrap().to_string(), read(&text).unwrap().to_string());
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name_and_line() {
    for (line, phrase) in [
        ("wiener w", "noise"),
        ("y'=normal(0,1)", "noise"),
        ("markov z 2", "Markov"),
        ("n(t+1)=2*n", "map"),
        ("@ meth=discrete", "map"),
        ("y(t)=1+x", "Volterra"),
        ("y'=int{exp(-t)#y}", "Volterra"),
        ("table f f.tab", "tables"),
        ("0=x-1", "algebraic"),
        ("y'=sum(1,3)of(i')", "`sum`"),
        ("@ dt=-.1", "forwards"),
        ("#include more.ode", "#include"),
        ("global 0 x-1 {x=0}", "`global 0`"),
        ("global 1 x-1 {arret=1}", "`arret`"),
        ("!c=x", "derived"),
        ("par a=1/4", "takes for 1"),
        ("x(0)=1/4", "takes `1/4` for 1"),
        ("par X=1", "taken"),
        ("y'=delay(x,y)", "state-dependent"),
        ("y'=unknown", "`unknown` has no value"),
        ("y[0..2]'=y[j-1]", "index"),
        ("y[1..4000000000]'=0", "limit"),
        ("%[1..2]", "never closed"),
        ("init y=1", "no equation"),
        (&format!("y'={}1", "(".repeat(5000)), "nested"),
    ] {
        refused(read(format!("x'=-x\r\n\r\n{line}\r\ndone")), &["model.ODE", "line 3", phrase]);
    }
}

#[test]
fn a_damaged_file_gives_an_error_or_a_model_and_no_panic() {
    let mut random = fastrand::Rng::with_seed(8);
    let refusals = (0..600).filter(|k| {
        let mut text: Vec<char> =
            sample(["habits.ode", "events.ode", "patches.ode", "operators.ode"][k % 4])
                .chars()
                .collect();
        let (place, signs) = (random.usize(..text.len()), "[]{}()=,;.\\\n'^é%!#@ 0-");
        text.splice(
            place..text.len().min(place + random.usize(..4)),
            signs.chars().nth(random.usize(..23)),
        );
        read(String::from_iter(text)).is_err()
    });
    assert!((100..600).contains(&refusals.count()));
}

#[test]
fn a_saved_model_keeps_its_meaning() {
    let original = model("
        жертва' = r*жертва*(1 - жертва/K) - eaten + k*(1 < жертва < 2) - sum*2^0.5^2
        the_predator' = 0.8*eaten(t - tau) - the_predator*min(1, k, 3) + if(жертва != 1, e^(-t), 0)*ceil(k)
        eaten = f(жертва)*the_predator*(1 + sin(t)/9), f(u) = u/(1 + K*u)
        r = 1, K = 3, k = 1/3, tau = 1, sum = k/30
        жертва(0) = 1.5 + t/3, the_predator(0) = 0.4, t in 1..9
        when the_predator < 0.3: the_predator = жертва, жертва = 2*жертва
    ");
    let text = written(&original).unwrap();
    assert!(text.contains("par k_2=") || text.contains("par K_2="), "{text}");
    assert_close(read(text).unwrap().run().unwrap().last(), original.run().unwrap().last(), 1e-8);
    refused(written(&model("x' = 1, y' = 0, when x > 1: x = y, y = x")), &["each other"]);
    refused(written(&model("space x in 0..1, periodic, 8 points\nu' = dx(dx(u))")), &["spatial"]);
}
