//! Reading time series, and fitting models to them.

use crate::*;

const CLEAN: &str = "year,hare,lynx\n1900,30.5,4\n1901,,6.25\n1902,1070.2,9.8\n";

fn loaded(bytes: &[u8]) -> lotka::Result<Data> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("data.csv"), bytes).unwrap();
    Data::load(folder.path().join("data.csv"))
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let texts = [
        "year;hare;lynx\r\n1900;30,5;4\r\n1901;NA;6,25\r\n1902;1.070,2;9,8\r\n",
        "\u{feff}Pelts, 1900 to 1902\n\nyear\thare\tlynx\n\t(thousands)\t(thousands)\n1900\t30.5\t4\n\n1901\t-\t6.25\n1902\t1 070.2\t9.8\nTotal\t1100.7\t20.05",
        "# counted\n# year hare lynx\n1902  1070.2  9.8\n1901  NaN  6.25\n1900  30.5  4",
        "sep=,\r\"\",\"year\",\"hare\",\"lynx\",site\r1,1900,\"30,5\",4,A\r2,1901,,\"6,25\",A\r3,1902,\"1070,2\",\"9,8\",B\r,,,,",
        "hare,lynx,year,\n3.05e1,4,1900,\n,6.25,1901,\n\"1,070.2\",9.8,1902,",
    ];
    let files = texts
        .map(|text| text.as_bytes().to_vec())
        .into_iter()
        .chain([wide(CLEAN), wide(&format!("\u{feff}{CLEAN}"))]);
    for bytes in files {
        assert_eq!(
            loaded(&bytes).unwrap().table().to_csv(),
            CLEAN,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    let cyrillic =
        loaded(b"\xc3\xee\xe4;\xc7\xe0\xe9\xf6\xfb;\xd0\xfb\xf1\xe8\n1;2;3\n2;3;4").unwrap();
    assert_eq!(cyrillic.names(), ["Зайцы", "Рыси"]);
    assert_eq!(loaded(b"ann\xe9e;li\xe8vres\n1;2\n2;3").unwrap().names(), ["lièvres"]);
}

#[test]
fn what_can_be_read_in_two_ways_is_refused_by_line() {
    for (text, phrases) in [
        ("t;n\n\n1;1,234\n2;2,500", ["line 3", "1234 or 1.234"]),
        ("t;n\n1;1,5\n2;2.5", ["line 2", "line 3"]),
        ("t,n\n1,2\n2,3,5", ["line 3", "3 cells"]),
        ("t,n\n1,2\n2,3o\n3,4", ["line 3", "`3o`"]),
        ("t,n,m\n1,2,3\n,3,4\n3,4,5", ["line 3", "time"]),
        ("date,n,m\n01/02/2024,2,3\n01/03/2024,3,4", ["line 2", "01/02/2024"]),
        ("when,n,m\n2024-01-02,2,3\n2024-01-03,3,4", ["line 2", "2024-01-02"]),
        ("t n m\n1 2 3\n2 4\n3 4 5", ["line 3", "NA"]),
        ("a,b\n3,1\n1,2\n2,2", ["`a`", "times"]),
        ("t,n,n\n1,2,3", ["two columns", "`n`"]),
        ("nothing here", ["no table", "commas"]),
    ] {
        refused(Data::parse(text), &phrases);
    }
    refused(loaded(b"PK\x03\x04"), &["workbook"]);
}

#[test]
fn a_name_does_not_become_a_spreadsheet_formula() {
    let text = Data::new([0.0, 1.0], [("=1+1", [-2.0, 3.0])]).unwrap().table().to_csv();
    assert_eq!(text, "t,'=1+1\n0,-2\n1,3\n");
    assert_eq!(Data::parse(text).unwrap().names(), ["=1+1"]);
}

#[test]
fn a_straight_line_has_the_estimates_and_errors_of_regression() {
    let data =
        Data::new([0.0, 1.0, 2.0, 3.0, 4.0], [("y", [1.0, 3.0, 2.0, 5.0, f64::NAN])]).unwrap();
    let fit = model("x' = b, b = -1").fit(&data, [("x", "y")], ["b", "x(0)"]).unwrap();
    let [slope, level] = &fit.estimates[..] else { panic!() };
    assert_close(
        [slope.value, level.value, slope.error, level.error],
        [1.1, 1.1, 0.27f64.sqrt(), 0.945f64.sqrt()],
        1e-6,
    );
    assert_close(&fit.residuals.column("y").unwrap()[..4], [-0.1, 0.8, -1.3, 0.6], 1e-6);
    assert_eq!(
        Fit::from_json(&fit.to_json().unwrap()).unwrap().plot().unwrap().to_svg(),
        fit.plot().unwrap().to_svg()
    );
    let product =
        model("x' = a*b, a = 1, b = 1").fit(&data, [("x", "y")], ["a", "b", "x(0)"]).unwrap();
    assert_eq!(
        product.estimates.iter().map(|own| own.error.is_finite()).collect::<Vec<_>>(),
        [false, false, true]
    );
    refused(model("x' = y, y' = 1").fit(&data, [("x", "y")], ["x(0)"]), &["`y` is not measured"]);
    refused(model("x' = 1").fit(&data, [("x", "z")], ["x(0)"]), &["no column `z`"]);
}

#[test]
fn a_delay_a_rate_and_a_history_are_recovered() {
    let truth = set(&model(HUTCHINSON), &[("r", 1.3), ("tau", 1.4)]).simulate([0.2], 30.0).unwrap();
    let times: Vec<f64> = (0..=40).map(|k| 0.75 * f64::from(k)).collect();
    let counts: Vec<f64> = times.iter().map(|&t| 10.0 * truth.at(t).unwrap()[0]).collect();
    let data = Data::new(times, [("count", counts)]).unwrap().shifted(1950.0).unwrap();
    let guess = model(HUTCHINSON).define("x(0) = 0.3").unwrap();
    let fit = guess
        .fit_with(
            &data,
            [("10*x", "count")],
            ["r", "tau", "x(0)"],
            FitOptions::new().logarithmic(true),
        )
        .unwrap();
    assert_close(
        fit.estimates.iter().map(|own| own.value).collect::<Vec<_>>(),
        [1.3, 1.4, 0.2],
        1e-7,
    );
}
