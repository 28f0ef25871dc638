//! The store of a notebook's variables, in place of the one that evcxr compiles into every cell.
//!
//! The names are those that evcxr's generated code calls. The generic parts are kept tiny.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

/// What a cell prints when `?` passes an error out of it.
pub const USER_ERROR_OCCURRED: &str = "EVCXR_ERROR_OCCURRED";

/// Each variable by its name.
pub struct VariableStore(HashMap<String, Box<dyn Any>>);

/// A store that lasts as long as the process.
#[inline(never)]
pub fn create_variable_store() -> *mut VariableStore {
    Box::into_raw(Box::new(VariableStore(HashMap::new())))
}

impl VariableStore {
    #[inline(never)]
    fn put(&mut self, name: &str, value: Box<dyn Any>) {
        self.0.insert(name.to_owned(), value);
    }

    #[inline(never)]
    fn take(&mut self, name: &str) -> Option<Box<dyn Any>> {
        self.0.remove(name)
    }

    #[inline(never)]
    fn check(&self, name: &str, kind: TypeId) -> bool {
        let is_same = self.0.get(name).is_none_or(|value| (**value).type_id() == kind);
        if !is_same {
            eprintln!("`{name}` is lost, since its type was defined again.");
            println!("EVCXR_VARIABLE_CHANGED_TYPE:{name}");
        }
        is_same
    }

    /// Keeps a value for later cells.
    pub fn put_variable<T: 'static>(&mut self, name: &str, value: T) {
        self.put(name, Box::new(value));
    }

    /// Whether a variable still has this type. If not, evcxr is told.
    pub fn check_variable<T: 'static>(&mut self, name: &str) -> bool {
        self.check(name, TypeId::of::<T>())
    }

    /// Hands a checked variable to a cell.
    pub fn take_variable<T: 'static>(&mut self, name: &str) -> T {
        *self.take(name).and_then(|value| value.downcast().ok()).expect("evcxr has lost a variable")
    }

    /// A value that cells share, such as the runtime of `.await`.
    pub fn lazy_arc<T: 'static, F: FnOnce() -> T>(&mut self, name: &str, create: F) -> Arc<T> {
        let shared = self
            .take(name)
            .and_then(|value| value.downcast().ok())
            .map_or_else(|| Arc::new(create()), |own| *own);
        self.put_variable::<Arc<T>>(name, Arc::clone(&shared));
        shared
    }
}
