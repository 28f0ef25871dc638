//! One line of plain advice for the usual slips of people who know no Rust.

const POINT: &str = "write these numbers with a point: `1.0` for `1`, and `0.0..1.0` for `0..1`";
const QUESTION_MARK: &str =
    "a call that can fail needs a `?` after it, as in `model.equilibria()?`";
const CLOSURE: &str = "a closure cannot be kept between cells; use it within braces `{ ... }`, or write a function: `fn f(x: f64) -> f64 { ... }`";

fn moved(name: &str) -> String {
    format!("`{name}` was given away earlier; write `{name}.clone()` or `&{name}` there to keep it")
}

/// `text` is all that the compiler said of one error, and `gone` the variables that cells have used up.
pub fn advice(code: &str, text: &str, gone: &[String]) -> Option<String> {
    let (has, name) =
        (|phrase: &str| text.contains(phrase), text.split('`').nth(1).unwrap_or_default());
    let is_whole_number = has("integer") || has("`i32`");
    Some(match code {
        "E0382" => moved(name),
        "E0425" if gone.iter().any(|own| own == name) => moved(name),
        "E0599" | "E0609" | "E0608" | "E0308" | "E0277"
            if has("Result<") && !has("`?` operator can only") =>
        {
            QUESTION_MARK.into()
        }
        "E0308" | "E0277" | "E0271" if is_whole_number && (has("f64") || has("float")) => {
            POINT.into()
        }
        _ if has("closure") && has("persist") => CLOSURE.into(),
        _ if has("character literal may only contain") => {
            "text goes in double quotes: \"like this\"".into()
        }
        _ => return None,
    })
}
