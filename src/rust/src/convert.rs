//! R values to Rust values and back. Entry points use these, and not extendr's conversions, which
//! cannot survive R's running out of memory.

use crate::session::{self as r, guarded, SEXP};
use maxmix_core::nalgebra::DMatrix;
use maxmix_core::{Error, Result};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::{c_uint, CStr};
use std::ptr::null_mut;
use std::slice::from_raw_parts;

/// A part of the request, which R keeps alive and unchanged until the call returns.
#[derive(Clone, Copy)]
struct Value(SEXP);

// SAFETY, throughout: the pointer is a live R object, and it cannot leave R's thread.
impl Value {
    fn length_as(self, kind: c_uint) -> Option<usize> {
        unsafe { (r::TYPEOF(self.0) == kind).then(|| r::Rf_xlength(self.0) as usize) }
    }

    fn attribute(self, name: SEXP) -> Self {
        Self(unsafe { r::Rf_getAttrib(self.0, name) })
    }

    /// The elements, if they are of R's type `kind`, whose layout must be `T`'s.
    fn elements<'a, T>(self, kind: c_uint) -> Option<&'a [T]> {
        let length = self.length_as(kind)?;
        if length == 0 {
            return Some(&[]);
        }
        unsafe {
            // R writes out a sequence such as 1:n only when it is asked to.
            if r::DATAPTR_OR_NULL(self.0).is_null() {
                let expand = || {
                    r::DATAPTR_RO(self.0);
                    self.0
                };
                if guarded(length > r::SHORT, &expand).is_err() {
                    std::panic::resume_unwind(Box::new(crate::memory::Exhausted));
                }
            }
            Some(from_raw_parts(r::DATAPTR_RO(self.0).cast(), length))
        }
    }

    fn single<T: Copy>(self, kind: c_uint) -> Option<T> {
        match self.elements(kind)? {
            [only] => Some(*only),
            _ => None,
        }
    }

    fn whole(self, kind: c_uint) -> Option<i32> {
        self.single(kind).filter(|&value| value != r::NA_INTEGER)
    }

    fn texts<'a>(self) -> Option<impl Iterator<Item = &'a [u8]>> {
        let bytes = |&text: &SEXP| unsafe { CStr::from_ptr(r::R_CHAR(text)).to_bytes() };
        Some(self.elements(r::CHARACTER)?.iter().map(bytes))
    }

    fn item(self, k: usize) -> Self {
        Self(unsafe { r::VECTOR_ELT(self.0, k as isize) })
    }

    fn fields(self) -> Option<Fields> {
        self.length_as(r::LIST).map(|_| Fields(self))
    }
}

/// A named R list whose fields are read by name. R has checked what the user typed, so a field of
/// the wrong type is a fault in the package.
pub struct Fields(Value);

impl Fields {
    /// # Safety
    /// `list` must be a list that outlives these fields and all that is read from them.
    pub unsafe fn new(list: SEXP) -> Self {
        Self(Value(list))
    }

    /// The first field of this name that is not `NULL`, as R holds it.
    pub fn object(&self, name: &str) -> Option<SEXP> {
        // SAFETY: R sets these before it loads any package.
        let (names, null) = unsafe { (r::R_NamesSymbol, r::R_NilValue) };
        let keys = self.0.attribute(names).texts()?.enumerate();
        keys.filter(|(_, key)| *key == name.as_bytes())
            .map(|(k, _)| self.0.item(k).0)
            .find(|&value| value != null)
    }

    fn read<T>(&self, name: &str, cast: impl FnOnce(Value) -> Option<T>) -> Result<T> {
        self.object(name)
            .and_then(|value| cast(Value(value)))
            .ok_or_else(|| Error::Internal(format!("`{name}` is absent or of the wrong type.")))
    }

    /// Reads a field with `read`, unless it is absent or `NULL`.
    pub fn optional<'a, T>(
        &'a self,
        name: &str,
        read: impl FnOnce(&'a Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.object(name).map(|_| read(self, name)).transpose()
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        self.read(name, |value| value.elements(r::DOUBLE))
    }

    pub fn integers(&self, name: &str) -> Result<&[i32]> {
        self.read(name, |value| value.elements(r::INTEGER))
    }

    /// R's one-based indices, made zero-based.
    pub fn indices(&self, name: &str) -> Result<Vec<usize>> {
        self.read(name, |value| {
            let shift = |&i: &i32| usize::try_from(i.checked_sub(1)?).ok();
            value.elements(r::INTEGER)?.iter().map(shift).collect()
        })
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.read(name, |value| {
            let whole = || value.whole(r::INTEGER).map(f64::from);
            value.single(r::DOUBLE).or_else(whole)
        })
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        self.read(name, |value| Some(value.whole(r::LOGICAL)? != 0))
    }

    pub fn flags(&self, name: &str) -> Result<Vec<bool>> {
        self.read(name, |value| {
            let flags: &[i32] = value.elements(r::LOGICAL)?;
            Some(flags.iter().map(|&flag| flag == 1).collect())
        })
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.read(name, |value| {
            value.single::<SEXP>(r::CHARACTER)?;
            str::from_utf8(value.texts()?.next()?).ok()
        })
    }

    /// The option that a string names.
    pub fn choice<T: Copy>(&self, name: &str, options: &[(&str, T)]) -> Result<T> {
        let text = self.text(name)?;
        let chosen = options.iter().find(|option| option.0 == text);
        self.read(name, |_| Some(chosen?.1))
    }

    pub fn texts(&self, name: &str) -> Result<Vec<&str>> {
        self.read(name, |value| {
            let text = |bytes| str::from_utf8(bytes).ok();
            value.texts()?.map(text).collect()
        })
    }

    pub fn list(&self, name: &str) -> Result<Fields> {
        self.read(name, Value::fields)
    }

    /// A list of lists.
    pub fn lists(&self, name: &str) -> Result<Vec<Fields>> {
        self.read(name, |value| {
            let inner = |k| value.item(k).fields();
            (0..value.length_as(r::LIST)?).map(inner).collect()
        })
    }

    /// A raw vector.
    pub fn bytes(&self, name: &str) -> Result<&[u8]> {
        self.read(name, |value| value.elements(r::RAW))
    }

    /// A list of integer or double vectors.
    pub fn columns(&self, name: &str) -> Result<Vec<Numeric<'_>>> {
        self.read(name, |value| {
            let column = |k| {
                let integers = value.item(k).elements(r::INTEGER).map(Numeric::Integers);
                integers.or_else(|| value.item(k).elements(r::DOUBLE).map(Numeric::Numbers))
            };
            (0..value.length_as(r::LIST)?).map(column).collect()
        })
    }

    /// What an earlier call left with R, by [`Reply::held`].
    pub fn held<T: 'static>(&self, name: &str) -> Result<&RefCell<T>> {
        // SAFETY: R passes only the pointers that `Reply::build` made, which are null once saved.
        self.read(name, |value| unsafe {
            let address = (r::TYPEOF(value.0) == r::POINTER).then(|| r::R_ExternalPtrAddr(value.0));
            address?.cast::<Held>().as_ref()?.downcast_ref()
        })
    }

    /// A double matrix, borrowed in R's column order. `NA` arrives as NaN.
    pub fn matrix(&self, name: &str) -> Result<ArrayView2<'_, f64>> {
        self.read(name, |value| {
            // SAFETY: R sets this before it loads any package.
            let dim = value.attribute(unsafe { r::R_DimSymbol });
            let dim: &[i32] = dim.elements(r::INTEGER)?;
            let shape = (*dim.first()? as usize, *dim.get(1)? as usize);
            ArrayView2::from_shape(shape.f(), value.elements(r::DOUBLE)?).ok()
        })
    }
}

/// A vector of either of R's numeric types.
pub enum Numeric<'a> {
    Integers(&'a [i32]),
    Numbers(&'a [f64]),
}

type Held = Box<dyn Any>;

/// What goes back to R. It is plain Rust data until the job is over, and is then copied at once.
pub enum Reply {
    Null,
    Numbers(Vec<f64>),
    Integers(Vec<i32>),
    Flags(Vec<bool>),
    Bytes(Vec<u8>),
    Texts(Vec<String>),
    Matrix(Array2<f64>),
    /// Cells in R's order, and the extents.
    Array(Vec<f64>, [i32; 3]),
    Items(Vec<Reply>),
    Fields(Vec<(&'static str, Reply)>),
    Held(Cell<Option<Box<Held>>>),
    /// An object that R already holds, and that is protected until the reply is built.
    Object(SEXP),
}

/// A reply with named fields: `list!(value = 1.0, scores = dense(&scores))`.
macro_rules! list {
    ($($name:ident = $value:expr),* $(,)?) => {
        $crate::convert::Reply::Fields(vec![$((stringify!($name), $value.into())),*])
    };
}
pub(crate) use list;

macro_rules! replies {
    ($($kind:ty => $make:expr,)*) => {$(
        impl From<$kind> for Reply {
            fn from(value: $kind) -> Self {
                $make(value)
            }
        }
    )*};
}

replies! {
    () => |()| Reply::Null,
    f64 => |x| Reply::Numbers(vec![x]),
    i32 => |x| Reply::Integers(vec![x]),
    bool => |x| Reply::Flags(vec![x]),
    &str => |x| Reply::Texts(vec![String::from(x)]),
    String => |x| Reply::Texts(vec![x]),
    Vec<String> => Reply::Texts,
    Vec<u8> => Reply::Bytes,
    Vec<f64> => Reply::Numbers,
    Vec<i32> => Reply::Integers,
    Vec<bool> => Reply::Flags,
    Vec<Reply> => Reply::Items,
    Array2<f64> => Reply::Matrix,
}

/// `None` is R's `NULL`.
impl<T: Into<Reply>> From<Option<T>> for Reply {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A matrix of the linear-algebra library.
pub fn dense(values: &DMatrix<f64>) -> Reply {
    Array2::from_shape_fn(values.shape().f(), |at| values[at]).into()
}

impl Reply {
    /// A value that stays in Rust for as long as R keeps the pointer to it.
    pub fn held<T: 'static>(value: T) -> Self {
        Self::Held(Cell::new(Some(Box::new(Box::new(RefCell::new(value))))))
    }

    /// The reply as an unprotected R object, or `NULL` if R has no room for it.
    pub fn into_r(self) -> SEXP {
        // SAFETY: `build` only borrows, and R's own thread is the only one that can hold a reply.
        unsafe { guarded(self.size() > r::SHORT, &|| self.build()).unwrap_or(r::R_NilValue) }
    }

    fn size(&self) -> usize {
        match self {
            Self::Null | Self::Held(_) | Self::Object(_) => 1,
            Self::Bytes(values) => values.len(),
            Self::Texts(texts) => texts.iter().map(|text| 1 + text.len()).sum(),
            Self::Numbers(values) | Self::Array(values, _) => values.len(),
            Self::Integers(values) => values.len(),
            Self::Flags(values) => values.len(),
            Self::Matrix(values) => values.len(),
            Self::Items(items) => items.iter().map(Self::size).sum(),
            Self::Fields(fields) => fields.iter().map(|field| field.1.size()).sum(),
        }
    }

    unsafe fn build(&self) -> SEXP {
        unsafe fn vector<T: Copy, U: From<T>>(
            kind: c_uint,
            values: &[T],
            start: unsafe extern "C" fn(SEXP) -> *mut U,
        ) -> SEXP {
            let vector = r::Rf_allocVector(kind, values.len() as isize);
            let start = start(vector);
            for (k, &value) in values.iter().enumerate() {
                start.add(k).write(value.into());
            }
            vector
        }
        unsafe fn generic<'a>(items: impl ExactSizeIterator<Item = &'a Reply>) -> SEXP {
            let list = r::Rf_protect(r::Rf_allocVector(r::LIST, items.len() as isize));
            for (k, item) in items.enumerate() {
                r::SET_VECTOR_ELT(list, k as isize, item.build());
            }
            r::Rf_unprotect(1);
            list
        }
        unsafe fn strings<'a>(texts: impl ExactSizeIterator<Item = &'a str>) -> SEXP {
            let vector = r::Rf_protect(r::Rf_allocVector(r::CHARACTER, texts.len() as isize));
            for (k, text) in texts.enumerate() {
                r::SET_STRING_ELT(vector, k as isize, r::string(text));
            }
            r::Rf_unprotect(1);
            vector
        }
        unsafe extern "C" fn release(pointer: SEXP) {
            let address = r::R_ExternalPtrAddr(pointer).cast::<Held>();
            r::R_SetExternalPtrAddr(pointer, null_mut());
            if !address.is_null() {
                drop(Box::from_raw(address));
            }
        }
        match self {
            Self::Null => r::R_NilValue,
            Self::Object(object) => *object,
            Self::Numbers(values) => vector(r::DOUBLE, values, r::REAL),
            Self::Integers(values) => vector(r::INTEGER, values, r::INTEGERS),
            Self::Flags(values) => vector(r::LOGICAL, values, r::INTEGERS),
            Self::Bytes(values) => vector(r::RAW, values, r::RAW_BYTES),
            Self::Texts(texts) => strings(texts.iter().map(String::as_str)),
            Self::Held(value) => {
                let null = r::R_NilValue;
                let pointer = r::Rf_protect(r::R_MakeExternalPtr(null_mut(), null, null));
                r::R_RegisterCFinalizer(pointer, release);
                let address = value.take().map_or(null_mut(), Box::into_raw);
                r::R_SetExternalPtrAddr(pointer, address.cast());
                r::Rf_unprotect(1);
                pointer
            }
            Self::Matrix(values) => {
                let matrix = r::matrix(values.nrows(), values.ncols());
                let cells = ArrayViewMut2::from_shape(values.dim().f(), r::cells(matrix));
                if let Ok(mut cells) = cells {
                    cells.assign(values);
                }
                matrix
            }
            Self::Array(values, extents) => {
                let array = r::Rf_protect(vector(r::DOUBLE, values, r::REAL));
                let dim = r::Rf_protect(vector(r::INTEGER, extents, r::INTEGERS));
                r::Rf_setAttrib(array, r::R_DimSymbol, dim);
                r::Rf_unprotect(2);
                array
            }
            Self::Items(items) => generic(items.iter()),
            Self::Fields(fields) => {
                let list = r::Rf_protect(generic(fields.iter().map(|field| &field.1)));
                let names = r::Rf_protect(strings(fields.iter().map(|field| field.0)));
                r::Rf_setAttrib(list, r::R_NamesSymbol, names);
                r::Rf_unprotect(2);
                list
            }
        }
    }
}
