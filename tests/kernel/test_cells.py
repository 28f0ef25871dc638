"""What a cell can do, and what it shows."""

from pathlib import Path

import pytest
from support import PATIENCE, Kernel

LOGISTIC = 'let model = Model::parse("x\' = r*x*(1 - x), r = 1, x >= 0")?;'


def test_the_calls_of_the_design_need_no_import_and_no_type(kernel: Kernel) -> None:
    assert kernel.run(LOGISTIC).outputs == []
    assert {"text/html", "text/latex", "text/plain"} == set(kernel.run("model").result)
    assert "<svg" in kernel.run("model.simulate([0.1], 9.0)?").result["image/svg+xml"]
    assert "stable node" in kernel.run("model.equilibria()").result["text/html"]
    bindings = """
        let run = model.simulate([0.1], 9.0)?; let end = run.at(9.0)?; let all = model.equilibria()?;
        let top = all[1].clone(); let spectrum = top.eigenvalues.clone(); let rate = spectrum[0].re;
        let j = model.jacobian(&top)?; let entry = j[(0, 0)]; let figure = run.plot();
    """
    assert kernel.run(bindings).outputs == []
    assert kernel.value("(end.len(), rate, entry, j.nrows())") == "(1, -1.0, -1.0, 1)"


def test_the_re_exported_crates_need_no_dep(kernel: Kernel) -> None:
    bindings = """
        let matrix = nalgebra::DMatrix::<f64>::identity(2, 2); let size = matrix.determinant();
        let fixed = nalgebra::Matrix2::new(1.0, 2.0, 3.0, 4.0);
        let json = serde_json::json!({"a": 1}); let picture = image::RgbImage::new(3, 2);
        let colour = plotters::style::RGBColor(1, 2, 3);
    """
    assert kernel.run(bindings).outputs == []
    shown = kernel.value('(size, fixed[(0, 1)], json["a"].as_i64(), picture.width(), colour.2)')
    assert shown == "(1.0, 2.0, Some(1), 3, 3)"


def test_figures_and_text_come_in_order(kernel: Kernel) -> None:
    outcome = kernel.run("""
        for k in 1..=2 {
            print!("before {k}");
            Figure::curve([0.0, 1.0], [0.0, 1.0])?.number(k).show();
        }
        print!("after");
        3
    """)
    assert outcome.kinds == ["stream", "display_data"] * 2 + ["stream", "execute_result"]
    assert outcome.printed() == "before 1before 2after"


def test_any_statement_may_stand_before_the_last_expression(kernel: Kernel) -> None:
    for before in ["fn one() {}", "struct One { a: u8 }", "if true {}", "for _ in 0..1 {}", "1;"]:
        assert kernel.value(f"{before}\nif true {{ 7 }} else {{ 8 }}") == "7"


def test_a_last_expression_that_uses_up_a_variable_is_still_drawn(kernel: Kernel) -> None:
    outcome = kernel.run("let one = Figure::curve([0.0], [0.0])?;\nFigure::panels([one], 1)?")
    assert "<svg" in outcome.result["image/svg+xml"]


def test_variables_wait_for_the_cells_that_name_them(kernel: Kernel) -> None:
    kernel.run('struct Own(u8); let own = Own(1); let idle = String::from("kept"); let ж = 2;')
    for cell in ["1", "panic!()", "unknown", "struct Own(u8, u8);"]:
        kernel.run(cell)
    assert kernel.value('format!("{idle} {ж}")') == "kept 2"


def test_an_output_updates_in_place(kernel: Kernel) -> None:
    outcome = kernel.run('let mut bar = Progress::new("rows", 3); for _ in 0..3 { bar.advance()? }')
    first, *_, last = (output["content"] for output in outcome.outputs)
    assert (outcome.kinds[0], outcome.kinds[-1]) == ("display_data", "update_display_data")
    assert first["transient"] == last["transient"] and last["data"]["text/plain"] == "rows: 3 of 3"


def test_users_types_show_through_the_trait_or_as_in_evcxr(kernel: Kernel) -> None:
    kernel.run("""
        #[derive(Debug)] struct Hare;
        impl Show for Hare { fn bundle(&self) -> Bundle { Bundle::new("a hare") } }
        #[derive(Debug)] struct Lynx;
        impl Lynx {
            fn evcxr_display(&self) { println!("EVCXR_BEGIN_CONTENT text/html\\nL\\nEVCXR_END_CONTENT") }
        }
    """)
    assert kernel.value("Hare") == "a hare"
    assert kernel.run("Lynx").result["text/html"] == "L"
    assert kernel.value('"EVCXR_BEGIN_CONTENT text/html"') == "EVCXR_BEGIN_CONTENT text/html"


@pytest.mark.parametrize(
    ("line", "name", "phrase"),
    [
        ('panic!("the {}", "herd");', "Panic", "the herd"),
        ("let item = vec![1][kept as usize];", "Panic", "index out of bounds"),
        ('let bad = Model::parse("x\' = 2x")?;', "Error", "`2*x`"),
        ('let kept: i32 = "five".parse()?;', "Error", "invalid digit"),
        ('Model::parse("x\' = 2x")', "Error", "`2*x`"),
        ('let wrong: i32 = "α";', "CompileError", "^^^ expected `i32`"),
        ("kept + missing", "CompileError", "cannot find value `missing`"),
        ("let x = (1;", "CompileError", "delimiter"),
    ],
)
def test_a_failure_is_told_at_its_line_and_loses_nothing(
    kernel: Kernel, line: str, name: str, phrase: str
) -> None:
    kernel.run("let kept = 5;")
    failing = kernel.client.execute(f"// a comment\nlet fresh = 1;\n\n{line}")
    queued = kernel.client.execute("let kept = 6;")
    outcome = kernel.finish(failing)
    assert (outcome.reply.get("ename"), outcome.kinds) == (name, ["error"])
    assert phrase in outcome.traceback and "lotka:" not in outcome.traceback
    assert f"at line 4 of this cell:\n    {line}" in outcome.traceback
    assert kernel.finish(queued).status == "aborted"
    assert kernel.value("kept") == "5"


def test_a_panic_in_an_earlier_cells_function_names_that_cell(kernel: Kernel) -> None:
    count = kernel.run("fn half(n: u32) -> u32 {\n    assert!(n % 2 == 0);\n    n / 2\n}").reply
    place = f"at line 2 of cell [{count['execution_count']}]"
    assert place in kernel.run("half(3)").traceback


def test_a_failed_rebinding_keeps_the_old_model(kernel: Kernel) -> None:
    kernel.run(LOGISTIC)
    assert "`q` is not a parameter" in kernel.run('let model = model.with("q", 2)?;').traceback
    assert kernel.value('model.parameter("r")?') == "1.0"


def test_a_panic_that_the_cell_survives_is_no_failure(kernel: Kernel) -> None:
    outcome = kernel.run('std::thread::spawn(|| panic!("aside")).join().is_err()')
    assert outcome.result["text/plain"] == "true" and "aside" in outcome.printed("stderr")


def test_completion_and_help_count_characters(kernel: Kernel) -> None:
    kernel.run(LOGISTIC)
    code = "/* αβ𝛾 */ model.simu"
    reply = kernel.finish(kernel.client.complete(code)).reply
    assert code[reply["cursor_start"] : reply["cursor_end"]] == "simu"
    assert any(match.startswith("simulate") for match in reply["matches"])
    for cursor in [9, 14, 15]:
        reply = kernel.finish(kernel.client.inspect("model.simulate([0.1], 1.0)", cursor)).reply
        assert "Follows the solution" in reply["data"]["text/plain"]


def test_input_is_asked_for_or_refused(kernel: Kernel) -> None:
    request = kernel.client.execute('input("rate: r = ")?', allow_stdin=True)
    assert kernel.client.get_stdin_msg(timeout=PATIENCE)["content"]["prompt"] == "rate: r = "
    kernel.client.input("0.5")
    assert kernel.finish(request).result["text/plain"] == "0.5"
    assert "cannot ask" in kernel.run('input("again")?').traceback


def test_evcxr_commands_work(kernel: Kernel, tmp_path: Path) -> None:
    (tmp_path / "Cargo.toml").write_text(
        '[package]\nname = "own"\nedition = "2024"\n[lib]\npath = "lib.rs"\n[workspace]\n'
    )
    (tmp_path / "lib.rs").write_text("pub fn seven() -> u8 { 7 }")
    assert kernel.value(f':dep own = {{ path = "{tmp_path}" }}\nlet n = own::seven();\nn') == "7"
    assert "n: u8" in kernel.value(":vars")
    kernel.run(":fmt {:#x}")
    assert kernel.value("255") == "0xff"
    kernel.run(":fmt")
    assert "Unrecognised command" in kernel.run(":nonsense").traceback
    kernel.run(":restart")
    assert kernel.value("let n = own::seven(); n") == "7"
    assert kernel.value(':clear\nModel::parse("x\' = 1")?.states().len()') == "1"
    assert "cannot find value `n`" in kernel.run("n").traceback


@pytest.mark.parametrize(
    ("cells", "phrase"),
    [
        (["model.simulate([1], 9.0)?"], "with a point"),
        (['model.bifurcations("r", 0..1)?'], "with a point"),
        (["let rate: f64 = 1;"], "with a point"),
        (['2*model.parameter("r")?'], "with a point"),
        (["model.equilibria().len()"], "needs a `?`"),
        (["model.equilibria()[0]"], "needs a `?`"),
        (['1.0 + model.parameter("r")'], "needs a `?`"),
        (["let other = model; model.states()"], "`model.clone()`"),
        (["let other = model;", "model"], "`model.clone()`"),
        (["let double = |x: f64| 2.0*x;"], "cannot be kept between cells"),
        (["model.with('rate', 2.0)?"], "double quotes"),
    ],
)
def test_a_usual_slip_gets_one_line_of_advice(
    kernel: Kernel, cells: list[str], phrase: str
) -> None:
    *_, last = (kernel.run(cell) for cell in [LOGISTIC, *cells])
    advice = [line for line in last.traceback.splitlines() if line.startswith("advice: ")]
    assert len(advice) == 1 and phrase in advice[0], last.traceback
