"""Jupyter's own conformance suite, which checks every message against the protocol's schemas."""

import jupyter_kernel_test

jupyter_kernel_test.TIMEOUT = 120


class Conformance(jupyter_kernel_test.KernelTests):
    kernel_name = "lotka"
    language_name = "rust"
    file_extension = ".rs"
    code_hello_world = 'println!("hello, world");'
    code_stderr = 'eprintln!("oops");'
    completion_samples = ({"text": "Model::pars", "matches": {"parse(text)"}},)
    complete_code_samples = ("1 + 1", "let x = 1;", ":vars")
    incomplete_code_samples = ("for i in 0..3 {", 'Model::parse("', "1 +")
    invalid_code_samples = ("1 + )",)
    code_generate_error = 'panic!("no");'
    code_execute_result = ({"code": "6*7", "result": "42"},)
    code_display_data = (
        {"code": 'Model::parse("x\' = 1")?.show();', "mime": "text/latex"},
        {"code": "Figure::curve([0.0, 1.0], [0.0, 1.0])?.show();", "mime": "image/svg+xml"},
    )
    code_history_pattern = "6?7*"
    supported_history_operations = ("tail", "range", "search")
    code_inspect_sample = "Model::parse"

    def test_history(self) -> None:
        self.execute_helper("6*7")
        self.flush_channels()
        for options in [{"hist_access_type": "tail", "n": 1}, {"hist_access_type": "search"}]:
            search = {"pattern": self.code_history_pattern, "unique": True, "n": 5}
            request = self.kc.history(**(search | options))
            reply = self.get_non_kernel_info_reply(timeout=jupyter_kernel_test.TIMEOUT)
            jupyter_kernel_test.validate_message(reply, "history_reply", request)
            assert [code for _, _, code in reply["content"]["history"]] == ["6*7"]
