//! R values to Rust values and back.

use extendr_api::prelude::{List, RMatrix, Rinternals, Robj};
use extendr_api::{Attributes, Conversions};
use maxmix_core::{Error, Result};
use ndarray::{ArrayView2, ShapeBuilder};

/// A named R list whose fields are read by name. R has checked what the user typed, so a field of
/// the wrong type is a fault in the package.
pub struct Fields(Vec<(String, Robj)>);

impl Fields {
    pub fn new(list: &List) -> Self {
        let present = list.iter().filter(|(_, value)| !value.is_null());
        Self(present.map(|(name, value)| (name.into(), value)).collect())
    }

    pub fn read<'a, T>(
        &'a self,
        name: &str,
        cast: impl FnOnce(&'a Robj) -> Option<T>,
    ) -> Result<T> {
        let field = self.0.iter().find(|(key, _)| key == name);
        field
            .and_then(|(_, value)| cast(value))
            .ok_or_else(|| Error::Internal(format!("`{name}` is absent or of the wrong type.")))
    }

    /// Reads a field with `read`, unless it is absent or `NULL`.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        let present = self.0.iter().any(|(key, _)| key == name);
        present.then(|| read(self, name)).transpose()
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        self.read(name, Robj::as_real_slice)
    }

    pub fn integers(&self, name: &str) -> Result<&[i32]> {
        self.read(name, Robj::as_integer_slice)
    }

    /// R's one-based indices, made zero-based.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        self.read(name, |value| {
            let shift = |&i: &i32| usize::try_from(i.checked_sub(1)?).ok();
            value.as_integer_slice()?.iter().map(shift).collect()
        })
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.read(name, |x| x.as_real().or(x.as_integer().map(f64::from)))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.read(name, Robj::as_bool)
    }

    pub fn flags(&self, name: &str) -> Result<Vec<bool>> {
        self.read(name, |value| {
            Some(
                value
                    .as_logical_slice()?
                    .iter()
                    .map(|x| x.is_true())
                    .collect(),
            )
        })
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.read(name, Robj::as_str)
    }

    /// The option that a string names.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        self.read(name, |value| {
            let text = value.as_str()?;
            options
                .iter()
                .find(|option| option.0 == text)
                .map(|option| option.1)
        })
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.read(name, Robj::as_str_vector)
    }

    pub fn list(&self, name: &str) -> Result<Fields> {
        self.read(name, |value| value.as_list().map(|list| Self::new(&list)))
    }

    /// A list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<Fields>> {
        self.read(name, |value| {
            let inner = |item: Robj| item.as_list().map(|list| Self::new(&list));
            value.as_list()?.values().map(inner).collect()
        })
    }

    /// A double matrix, borrowed in R's column order. `NA` arrives as NaN.
    pub fn matrix(&self, name: &str) -> Result<ArrayView2<'_, f64>> {
        self.read(name, |value| {
            let dim = value.get_attrib("dim")?.as_integer_vector()?;
            let shape = (*dim.first()? as usize, *dim.get(1)? as usize);
            ArrayView2::from_shape(shape.f(), value.as_real_slice()?).ok()
        })
    }
}

/// Copies a matrix into R.
pub fn matrix(values: ArrayView2<f64>) -> Robj {
    RMatrix::new_matrix(values.nrows(), values.ncols(), |i, j| values[[i, j]]).into()
}

/// Copies a matrix of the linear-algebra library into R.
pub fn dense(values: &maxmix_core::nalgebra::DMatrix<f64>) -> Robj {
    RMatrix::new_matrix(values.nrows(), values.ncols(), |i, j| values[(i, j)]).into()
}
