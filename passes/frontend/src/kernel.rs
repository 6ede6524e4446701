//! `--top`: makes one function the circuit, and the rest of the program its test.
//!
//! For the circuit, a new entry calls the kernel with globals in place of its arrays. For the test, the kernel is
//! wrapped so that the native run records each call. A global that both sides use counts as one more array.

use crate::ENTRY;
use crate::ir::{Cursor, Opcode, Type, TypeKind, Unit, Value, ValueKind};
use crate::link::{USER_SUFFIX, c_name};
use cdfg::{Array, Diagnostic, Kernel, Scalar};
use inkwell::module::Module;
use rustc_hash::FxHashSet;

/// With an array's number, the global that stands for it in the circuit's module.
pub(crate) const ARRAY_PREFIX: &str = "__sl_port_";
const LARGEST_ARRAY: u64 = 16 << 20;

/// What the C declares about a pointer parameter.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub bytes: u64,
    pub word_bytes: u32,
    pub is_const: bool,
}

#[derive(Clone)]
pub struct Isolated {
    pub kernel: Kernel,
    pub warning: Option<Diagnostic>,
    /// The globals among the arrays, which follow the parameters.
    shared: Vec<String>,
}

fn find(unit: Unit, name: &str) -> Result<Value, Diagnostic> {
    let function = unit.function(&format!("{name}{USER_SUFFIX}")).filter(|function| !function.is_declaration());
    let missing = || {
        Diagnostic::new(None, format!("--top: the program has no function `{name}`"))
            .help("a `static` function must be called somewhere")
    };
    function.ok_or_else(missing)
}

/// The kernel's file, and the names of the parameters that need an [`Extent`].
pub fn pointer_parameters(module: &Module<'_>, name: &str) -> Result<(Option<cdfg::Place>, Vec<String>), Diagnostic> {
    let function = find(Unit::of(module), name)?;
    let is_pointer = |param: &(usize, Value)| param.1.ty().is_pointer() && function.struct_parameter(param.0).is_none();
    Ok((
        function.place(),
        function.params().into_iter().enumerate().filter(is_pointer).map(|param| param.1.name()).collect(),
    ))
}

/// The functions that could be meant as the kernel: those other than `main` that nothing but `main` calls.
pub fn outermost(module: &Module<'_>) -> Vec<String> {
    let is_outer = |function: &Value| {
        function.users().into_iter().all(|user| {
            user.opcode().is_some()
                && user.kind() == ValueKind::LLVMInstructionValueKind
                && c_name(user.parent_function()) == "main"
        })
    };
    let own = Unit::of(module).functions().into_iter().filter(|function| function.name().ends_with(USER_SUFFIX));
    own.filter(is_outer).map(c_name).filter(|name| name != "main").collect()
}

/// The functions and globals that `start` can reach, without going through `barrier`.
fn reachable(start: Value, barrier: Option<Value>) -> FxHashSet<Value> {
    let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
    while let Some(value) = pending.pop() {
        if Some(value) == barrier || !seen.insert(value) {
            continue;
        }
        match value.kind() {
            ValueKind::LLVMFunctionValueKind => pending.extend(value.body().into_iter().flat_map(Value::operands)),
            ValueKind::LLVMGlobalVariableValueKind => pending.extend(value.initializer()),
            ValueKind::LLVMConstantExprValueKind
            | ValueKind::LLVMConstantStructValueKind
            | ValueKind::LLVMConstantArrayValueKind
            | ValueKind::LLVMGlobalAliasValueKind => pending.extend(value.operands()),
            _ => {}
        }
    }
    seen
}

fn is_only_read(pointer: Value) -> bool {
    pointer
        .users()
        .into_iter()
        .all(|user| user.is(Opcode::LLVMLoad) || user.is(Opcode::LLVMGetElementPtr) && is_only_read(user))
}

fn extent_of(unit: Unit, ty: Type, is_const: bool) -> Extent {
    let mut element = ty;
    while element.kind() == TypeKind::LLVMArrayTypeKind {
        element = unit.member(element, 0).0;
    }
    let word = if element.members().is_some() { unit.align_of(element) } else { unit.size_of(element) as u32 };
    Extent { bytes: unit.size_of(ty), word_bytes: word, is_const }
}

/// A name that is safe in Verilog, C and Tcl, and that no other port has.
fn port_name(wanted: &str, taken: &mut FxHashSet<String>) -> String {
    let plain = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let mut names = (1..).map(|number| if number == 1 { plain.clone() } else { format!("{plain}_{number}") });
    names.find(|name| taken.insert(name.to_ascii_lowercase())).unwrap_or_default()
}

/// Makes the module the circuit's. `extents` are for the [`pointer_parameters`].
pub fn isolate(module: &Module<'_>, name: &str, extents: &[Extent]) -> Result<Isolated, Diagnostic> {
    let (unit, mut extents, mut taken) = (Unit::of(module), extents.iter().copied(), FxHashSet::default());
    let function = find(unit, name)?;
    let is_number = |ty: Type| (ty.is_integer() || ty.is_float()) && unit.bits_of(ty) <= 64;
    let result = function.value_type().result();
    let result_bits = if result.kind() == TypeKind::LLVMVoidTypeKind { 0 } else { unit.bits_of(result) };
    if function.value_type().is_variadic() || result_bits > 0 && !is_number(result) {
        return Err(function.refuse(
            "a kernel takes fixed arguments, and returns nothing or a number of up to 64 bits",
            "return more through a pointer argument",
        ));
    }
    let (mut kernel, mut places) = (Kernel { name: name.into(), result_bits, ..Kernel::default() }, Vec::new());
    let mut add_array = |kernel: &mut Kernel, name: String, extent: Extent| {
        if !(1..=LARGEST_ARRAY).contains(&extent.bytes) {
            return Err(function.refuse(
                format!("`{name}` has {} bytes; an array may have 1 byte to 16 MiB", extent.bytes),
                "change its size",
            ));
        }
        let word_bytes = 1 << (u64::from(extent.word_bytes) | extent.bytes | 8).trailing_zeros();
        places.push(unit.add_bytes(&format!("{ARRAY_PREFIX}{}", kernel.arrays.len()), extent.bytes, 16));
        kernel.arrays.push(Array {
            name,
            word_bytes,
            words: extent.bytes / u64::from(word_bytes),
            is_const: extent.is_const,
        });
        Ok(places[places.len() - 1])
    };
    let mut arrays = Vec::new();
    for (position, param) in function.params().into_iter().enumerate() {
        let name = port_name(&param.name(), &mut taken);
        let by_value = function.struct_parameter(position).map(|(ty, how)| extent_of(unit, ty, how == "byval"));
        match by_value.or_else(|| param.ty().is_pointer().then(|| extents.next()).flatten()) {
            Some(extent) => arrays.push(add_array(&mut kernel, name, extent)?),
            None if is_number(param.ty()) => kernel.scalars.push(Scalar { name, bits: unit.bits_of(param.ty()) }),
            None => {
                return Err(function.refuse(
                    format!("the parameter `{name}` is not a number of up to 64 bits"),
                    "pass it through a pointer",
                ));
            }
        }
    }
    let (own, test) = (
        reachable(function, None),
        unit.function(ENTRY).map(|entry| reachable(entry, Some(function))).unwrap_or_default(),
    );
    let mut shared = Vec::new();
    for global in unit.globals().into_iter().filter(|global| own.contains(global) && test.contains(global)) {
        if !global.is_declaration() && !global.is_constant_global() && !is_only_read(global) {
            shared.push(global.name());
            global.replace_uses(add_array(
                &mut kernel,
                port_name(&c_name(global), &mut taken),
                extent_of(unit, global.value_type(), false),
            )?);
        }
    }
    add_entry(unit, function, &kernel, arrays);
    let warning = volatile_warning(unit, &own, &places);
    Ok(Isolated { kernel, warning, shared })
}

/// Such an access suggests that something else uses the memory during a call, which the schedule does not allow for.
fn volatile_warning(unit: Unit, own: &FxHashSet<Value>, arrays: &[Value]) -> Option<Diagnostic> {
    let may_be_outside = |mut pointer: Value| {
        while pointer.is(Opcode::LLVMGetElementPtr) {
            pointer = pointer.operand(0);
        }
        let is_inside = pointer.is(Opcode::LLVMAlloca) || pointer.kind() == ValueKind::LLVMGlobalVariableValueKind;
        arrays.contains(&pointer) || !is_inside && !arrays.is_empty()
    };
    let is_meant = |access: &Value| {
        let is_store = access.is(Opcode::LLVMStore);
        (is_store || access.is(Opcode::LLVMLoad))
            && access.is_volatile()
            && may_be_outside(access.operand(u32::from(is_store)))
    };
    let functions = unit.functions().into_iter().filter(|function| own.contains(function));
    Some(functions.flat_map(Value::body).find(is_meant)?.refuse(
        "`volatile` has no effect on a kernel's arrays: their accesses may be merged, reordered or moved out of loops",
        "let nothing else use them during a call; to poll, call the kernel again",
    ))
}

fn as_integer(cursor: &Cursor, unit: Unit, value: Value, bits: u32, signed: bool) -> Value {
    let plain = if value.ty().is_float() {
        cursor.cast(Opcode::LLVMBitCast, value, unit.int(unit.bits_of(value.ty())))
    } else {
        value
    };
    cursor.resize(plain, unit.int(bits), signed)
}

fn result_of(cursor: &Cursor, unit: Unit, function: Value, call: Value, kernel: &Kernel) -> Value {
    let bits = kernel.return_bits();
    if kernel.result_bits == 0 {
        unit.int(bits).zero()
    } else {
        as_integer(cursor, unit, call, bits, function.returns_signed())
    }
}

fn add_entry(unit: Unit, function: Value, kernel: &Kernel, arrays: Vec<Value>) {
    if let Some(test) = unit.function(ENTRY) {
        test.rename("test");
        test.set_linkage(crate::ir::LLVMLinkage::LLVMInternalLinkage);
    }
    let types: Vec<Type> = kernel.scalars.iter().map(|scalar| unit.int(scalar.bits)).collect();
    let entry = unit.declare(ENTRY, unit.int(kernel.return_bits()), &types);
    entry
        .params()
        .iter()
        .zip(&kernel.scalars)
        .for_each(|(param, scalar)| param.rename(&format!("{}.port", scalar.name)));
    let (cursor, mut scalars, mut arrays) =
        (Cursor::in_new_body(unit, entry), entry.params().into_iter(), arrays.into_iter());
    let pass = |param: Value| match param.ty().is_pointer() {
        true => arrays.next(),
        false => scalars.next().map(|bits| cursor.cast(Opcode::LLVMBitCast, bits, param.ty())),
    };
    let call = cursor.call(function, &function.params().into_iter().filter_map(pass).collect::<Vec<_>>());
    call.pass_like(function);
    cursor.ret(result_of(&cursor, unit, function, call, kernel));
}

/// Makes the untouched module report each call from its test to the recording runtime. Returns whether it has a test.
pub fn record_calls(module: &Module<'_>, isolated: &Isolated) -> Result<bool, Diagnostic> {
    let (unit, kernel) = (Unit::of(module), &isolated.kernel);
    let (function, long) = (find(unit, &kernel.name)?, unit.int(64));
    let types: Vec<Type> = function.params().into_iter().map(Value::ty).collect();
    let wrapper = unit.declare("__sl_recorded", function.value_type().result(), &types);
    wrapper.pass_like(function);
    function.replace_uses(wrapper);
    let cursor = Cursor::in_new_body(unit, wrapper);
    let tell = |name: &str, args: &[Value]| {
        cursor.call(unit.declare(name, unit.void(), &args.iter().map(|arg| arg.ty()).collect::<Vec<_>>()), args);
    };
    tell("__sl_call_begins", &[]);
    let (pointers, numbers): (Vec<Value>, Vec<Value>) =
        wrapper.params().into_iter().partition(|param| param.ty().is_pointer());
    numbers.into_iter().for_each(|number| tell("__sl_call_scalar", &[as_integer(&cursor, unit, number, 64, false)]));
    let places = pointers.into_iter().chain(isolated.shared.iter().filter_map(|name| unit.global(name)));
    places
        .zip(&kernel.arrays)
        .for_each(|(place, array)| tell("__sl_call_array", &[place, long.constant(array.bytes())]));
    let call = cursor.call(function, &wrapper.params());
    call.pass_like(function);
    tell("__sl_call_ends", &[cursor.resize(result_of(&cursor, unit, function, call, kernel), long, false)]);
    cursor.ret(call);
    Ok(unit.function(ENTRY).is_some())
}
