//! Inserts instructions at one place.

use super::{Opcode, Type, TypeKind, Unit, Value};
use llvm_sys::core::*;
use llvm_sys::prelude::*;

pub struct Cursor(LLVMBuilderRef);

impl Cursor {
    /// New instructions take the source line of `instruction`.
    pub fn before(unit: Unit, instruction: Value) -> Self {
        unsafe {
            let builder = LLVMCreateBuilderInContext(unit.context());
            LLVMPositionBuilderBefore(builder, instruction.0);
            Self(builder)
        }
    }

    pub fn in_new_body(unit: Unit, function: Value) -> Self {
        unsafe {
            let builder = LLVMCreateBuilderInContext(unit.context());
            let block = LLVMAppendBasicBlockInContext(unit.context(), function.0, c"entry".as_ptr());
            LLVMPositionBuilderAtEnd(builder, block);
            Self(builder)
        }
    }

    pub fn call(&self, function: Value, args: &[Value]) -> Value {
        let mut args: Vec<LLVMValueRef> = args.iter().map(|arg| arg.0).collect();
        let (signature, count) = (function.value_type().0, args.len() as u32);
        Value(unsafe { LLVMBuildCall2(self.0, signature, function.0, args.as_mut_ptr(), count, c"".as_ptr()) })
    }

    pub fn cast(&self, opcode: Opcode, value: Value, to: Type) -> Value {
        Value(unsafe { LLVMBuildCast(self.0, opcode, value.0, to.0, c"".as_ptr()) })
    }

    pub fn resize(&self, value: Value, to: Type, signed: bool) -> Value {
        Value(unsafe { LLVMBuildIntCast2(self.0, value.0, to.0, signed.into(), c"".as_ptr()) })
    }

    pub fn binary(&self, opcode: Opcode, left: Value, right: Value) -> Value {
        Value(unsafe { LLVMBuildBinOp(self.0, opcode, left.0, right.0, c"".as_ptr()) })
    }

    pub fn copy_bytes(&self, to: Value, from: Value, length: Value, may_overlap: bool) {
        let build = if may_overlap { LLVMBuildMemMove } else { LLVMBuildMemCpy };
        unsafe { build(self.0, to.0, 1, from.0, 1, length.0) };
    }

    pub fn fill_bytes(&self, to: Value, byte: Value, length: Value) {
        unsafe { LLVMBuildMemSet(self.0, to.0, byte.0, length.0, 1) };
    }

    pub fn ret(&self, value: Value) {
        unsafe {
            if value.ty().kind() == TypeKind::LLVMVoidTypeKind {
                LLVMBuildRetVoid(self.0)
            } else {
                LLVMBuildRet(self.0, value.0)
            }
        };
    }
}

impl Drop for Cursor {
    fn drop(&mut self) {
        unsafe { LLVMDisposeBuilder(self.0) }
    }
}
