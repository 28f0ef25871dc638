//! Jupyter messages whose content is plain JSON, so that fields that we do not know pass through.

use jupyter_protocol::{JupyterMessage, UnknownMessage};
use serde_json::{Value, json};

pub fn message(kind: &str, content: Value, parent: Option<&JupyterMessage>) -> JupyterMessage {
    JupyterMessage::new(UnknownMessage { msg_type: kind.to_owned(), content }, parent)
}

/// The reply to a request.
pub fn reply(request: &JupyterMessage, content: Value) -> JupyterMessage {
    message(&request.header.msg_type.replace("_request", "_reply"), content, Some(request))
}

pub fn content(message: &JupyterMessage) -> Value {
    serde_json::to_value(&message.content).unwrap_or_default()
}

pub fn language_info() -> Value {
    json!({
        "name": "rust",
        "version": env!("CARGO_PKG_RUST_VERSION"),
        "mimetype": "text/rust",
        "file_extension": ".rs",
        "pygments_lexer": "rust",
        "codemirror_mode": "rust",
    })
}
