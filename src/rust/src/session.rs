//! R's C interface, for R's own thread only.
//!
//! Any call that allocates or evaluates may leave by a long jump, which would skip Rust's
//! destructors and leave extendr's locks held. So such calls are made inside [`guarded`], on R's
//! bare objects.

pub use extendr_api::SEXP;
use std::ffi::{c_char, c_int, c_uint, c_void};
use std::ptr::null_mut;

pub const LOGICAL: c_uint = 10;
pub const INTEGER: c_uint = 13;
pub const DOUBLE: c_uint = 14;
pub const CHARACTER: c_uint = 16;
pub const LIST: c_uint = 19;
pub const POINTER: c_uint = 22;
pub const RAW: c_uint = 24;
pub const UTF8: c_int = 1;
pub const NA_INTEGER: i32 = i32::MIN;

type Body = unsafe extern "C" fn(*mut c_void) -> SEXP;
type Handler = unsafe extern "C" fn(SEXP, *mut c_void) -> SEXP;
type Action = unsafe extern "C" fn(*mut c_void);

// R's objects are opaque, and only pointers to them cross.
#[allow(improper_ctypes)]
extern "C" {
    pub static R_NilValue: SEXP;
    pub static R_BaseEnv: SEXP;
    pub static R_NamesSymbol: SEXP;
    pub static R_DimSymbol: SEXP;
    pub static R_DimNamesSymbol: SEXP;

    pub fn TYPEOF(x: SEXP) -> c_uint;
    pub fn Rf_xlength(x: SEXP) -> isize;
    pub fn Rf_getAttrib(x: SEXP, name: SEXP) -> SEXP;
    pub fn DATAPTR_OR_NULL(x: SEXP) -> *const c_void;
    pub fn R_CHAR(x: SEXP) -> *const c_char;
    pub fn VECTOR_ELT(x: SEXP, i: isize) -> SEXP;
    pub fn SET_VECTOR_ELT(x: SEXP, i: isize, value: SEXP) -> SEXP;
    pub fn SET_STRING_ELT(x: SEXP, i: isize, value: SEXP);
    pub fn R_ExternalPtrAddr(x: SEXP) -> *mut c_void;
    pub fn R_SetExternalPtrAddr(x: SEXP, address: *mut c_void);
    pub fn Rf_protect(x: SEXP) -> SEXP;
    pub fn Rf_unprotect(count: c_int);

    // These may jump.
    pub fn DATAPTR_RO(x: SEXP) -> *const c_void;
    pub fn REAL(x: SEXP) -> *mut f64;
    #[link_name = "INTEGER"]
    pub fn INTEGERS(x: SEXP) -> *mut i32;
    #[link_name = "RAW"]
    pub fn RAW_BYTES(x: SEXP) -> *mut u8;
    pub fn R_MakeExternalPtr(address: *mut c_void, tag: SEXP, kept: SEXP) -> SEXP;
    pub fn R_RegisterCFinalizer(x: SEXP, finalise: unsafe extern "C" fn(SEXP));
    pub fn Rf_allocVector(kind: c_uint, length: isize) -> SEXP;
    fn Rf_allocMatrix(kind: c_uint, rows: c_int, columns: c_int) -> SEXP;
    pub fn Rf_mkCharLenCE(text: *const c_char, length: c_int, encoding: c_int) -> SEXP;
    pub fn Rf_ScalarString(text: SEXP) -> SEXP;
    pub fn Rf_ScalarReal(x: f64) -> SEXP;
    pub fn Rf_setAttrib(x: SEXP, name: SEXP, value: SEXP) -> SEXP;
    pub fn Rf_lang4(function: SEXP, a: SEXP, b: SEXP, c: SEXP) -> SEXP;
    pub fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
    pub fn R_CheckUserInterrupt();

    fn R_ToplevelExec(call: Action, data: *mut c_void) -> c_int;
    fn R_tryCatch(
        body: Body,
        data: *mut c_void,
        classes: SEXP,
        handler: Handler,
        handler_data: *mut c_void,
        finally: Option<Action>,
        finally_data: *mut c_void,
    ) -> SEXP;
}

/// One of R's strings.
///
/// # Safety
/// It allocates, so it must be called inside [`guarded`].
pub unsafe fn string(text: &str) -> SEXP {
    Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as c_int, UTF8)
}

/// A double matrix, not yet filled.
///
/// # Safety
/// As for [`string`].
pub unsafe fn matrix(rows: usize, columns: usize) -> SEXP {
    // R refuses a negative extent, and so one that is too large for it.
    let extent = |length| c_int::try_from(length).unwrap_or(-1);
    Rf_allocMatrix(DOUBLE, extent(rows), extent(columns))
}

/// The cells of a new [`matrix`].
///
/// # Safety
/// The matrix must outlive them, and be used in no other way meanwhile.
pub unsafe fn cells<'a>(matrix: SEXP) -> &'a mut [f64] {
    match Rf_xlength(matrix) {
        0 => &mut [],
        length => std::slice::from_raw_parts_mut(REAL(matrix), length as usize),
    }
}

/// The error or interrupt that ended a guarded call, or `NULL` if R did not say. It is unprotected.
pub struct Condition(pub SEXP);

/// Runs `body`, and stops any jump out of it. Catching the condition takes some microseconds; a
/// call that is most unlikely to fail can go without, and R then prints the error itself.
///
/// # Safety
/// `body` must not panic, nor own a value with a destructor while it calls R.
pub unsafe fn guarded(catch: bool, body: &dyn Fn() -> SEXP) -> Result<SEXP, Condition> {
    struct Call<'a> {
        catch: bool,
        body: &'a dyn Fn() -> SEXP,
        value: SEXP,
        condition: Option<SEXP>,
    }
    unsafe extern "C" fn run(call: *mut c_void) -> SEXP {
        ((*call.cast::<Call>()).body)()
    }
    unsafe extern "C" fn keep(condition: SEXP, call: *mut c_void) -> SEXP {
        (*call.cast::<Call>()).condition = Some(condition);
        condition
    }
    unsafe extern "C" fn enter(call: *mut c_void) {
        let value = if (*call.cast::<Call>()).catch {
            let classes = Rf_protect(Rf_allocVector(CHARACTER, 2));
            SET_STRING_ELT(classes, 0, string("error"));
            SET_STRING_ELT(classes, 1, string("interrupt"));
            let value = R_tryCatch(run, call, classes, keep, call, None, null_mut());
            Rf_unprotect(1);
            value
        } else {
            run(call)
        };
        (*call.cast::<Call>()).value = value;
    }
    let mut call = Call {
        catch,
        body,
        value: R_NilValue,
        condition: None,
    };
    if R_ToplevelExec(enter, (&raw mut call).cast()) == 0 {
        return Err(Condition(R_NilValue));
    }
    call.condition.map(Condition).map_or(Ok(call.value), Err)
}

/// Vectors up to this length fail to be allocated only when R can do nothing else either.
pub const SHORT: usize = 4096;
