//! Copies of the variables that a cell is about to bind again. evcxr forgets the old value of such
//! a variable if the cell fails, so the kernel puts the copy back.

use std::any::Any;
use std::cell::RefCell;
use std::collections::HashMap;

thread_local! {
    static COPIES: RefCell<HashMap<&'static str, Box<dyn Any>>> = RefCell::default();
}

/// `Keep(&x).keep("x")` copies `x` if it can be cloned, and otherwise does nothing.
pub struct Keep<'a, T>(pub &'a T);

/// The method that lookup finds first.
pub trait Cloneable {
    /// Stores a copy.
    fn keep(self, name: &'static str);
}

impl<T: Clone + 'static> Cloneable for Keep<'_, T> {
    fn keep(self, name: &'static str) {
        store(name, Box::new(self.0.clone()));
    }
}

/// The method that lookup falls back on.
pub trait Uncloneable {
    /// Does nothing.
    fn keep(&self, _name: &'static str) {}
}

impl<T> Uncloneable for Keep<'_, T> {}

fn store(name: &'static str, copy: Box<dyn Any>) {
    COPIES.with_borrow_mut(|copies| copies.insert(name, copy));
    super::send(&serde_json::json!({"type": "kept", "name": name}));
}

/// Takes a copy back.
pub fn kept<T: 'static>(name: &str) -> Result<T, &'static str> {
    let copy = COPIES.with_borrow_mut(|copies| copies.remove(name));
    copy.and_then(|copy| copy.downcast().ok()).map(|copy| *copy).ok_or("no copy was kept")
}

pub(super) fn forget_all() {
    drop(COPIES.take());
}
