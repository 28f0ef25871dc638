//! Serde for numbers that may be NaN or infinite, which JSON would turn into `null`.
//! They are written as the strings `"NaN"`, `"inf"` and `"-inf"`.

use num_complex::Complex;
use serde::de::{self, DeserializeOwned, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) fn serialize<T: Numbers, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.wrap().serialize(to)
}

pub(crate) fn deserialize<'de, T: Numbers, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::Wrapped::deserialize(from).map(T::unwrap)
}

/// A container of `f64`, and its twin with [`Real`] in their place.
pub(crate) trait Numbers {
    type Wrapped: Serialize + DeserializeOwned;
    fn wrap(&self) -> Self::Wrapped;
    fn unwrap(wrapped: Self::Wrapped) -> Self;
}

pub(crate) struct Real(f64);

impl Serialize for Real {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() || !to.is_human_readable() {
            to.serialize_f64(self.0)
        } else {
            to.collect_str(&self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Real {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        if from.is_human_readable() {
            from.deserialize_any(RealVisitor)
        } else {
            from.deserialize_f64(RealVisitor)
        }
    }
}

struct RealVisitor;

impl Visitor<'_> for RealVisitor {
    type Value = Real;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(r#"a number, "NaN", "inf" or "-inf""#)
    }

    fn visit_f64<E>(self, value: f64) -> Result<Real, E> {
        Ok(Real(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Real, E> {
        Ok(Real(value as f64))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Real, E> {
        Ok(Real(value as f64))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Real, E> {
        text.parse().map(Real).map_err(|_| E::invalid_value(de::Unexpected::Str(text), &self))
    }
}

impl Numbers for f64 {
    type Wrapped = Real;
    fn wrap(&self) -> Real {
        Real(*self)
    }
    fn unwrap(wrapped: Real) -> Self {
        wrapped.0
    }
}

impl Numbers for Complex<f64> {
    type Wrapped = [Real; 2];
    fn wrap(&self) -> [Real; 2] {
        [Real(self.re), Real(self.im)]
    }
    fn unwrap([re, im]: [Real; 2]) -> Self {
        Complex::new(re.0, im.0)
    }
}

impl<T: Numbers> Numbers for [T; 2] {
    type Wrapped = [T::Wrapped; 2];
    fn wrap(&self) -> Self::Wrapped {
        self.each_ref().map(T::wrap)
    }
    fn unwrap(wrapped: Self::Wrapped) -> Self {
        wrapped.map(T::unwrap)
    }
}

impl<T: Numbers> Numbers for Vec<T> {
    type Wrapped = Vec<T::Wrapped>;
    fn wrap(&self) -> Self::Wrapped {
        self.iter().map(T::wrap).collect()
    }
    fn unwrap(wrapped: Self::Wrapped) -> Self {
        wrapped.into_iter().map(T::unwrap).collect()
    }
}

impl<T: Numbers> Numbers for Option<T> {
    type Wrapped = Option<T::Wrapped>;
    fn wrap(&self) -> Self::Wrapped {
        self.as_ref().map(T::wrap)
    }
    fn unwrap(wrapped: Self::Wrapped) -> Self {
        wrapped.map(T::unwrap)
    }
}
