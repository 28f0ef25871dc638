//! Native code for a tape, through Cranelift. It rounds exactly as the portable evaluator does.
#![allow(unsafe_code)]

use super::graph::{Binary, Id, Input, Node, Unary};
use super::scalar::{Scalar, whole_power};
use super::tape::Tape;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Type, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, default_libcall_names};
use std::sync::Mutex;

type Entry = unsafe extern "C" fn(f64, *const f64, *const f64, *mut f64);

pub(super) struct Native {
    entry: Entry,
    /// How many states and parameters the code reads, and how many outputs it writes.
    lengths: [usize; 3],
    _memory: Executable,
}

/// A function in executable memory.
pub(super) struct Executable {
    address: usize,
    /// Owns the code. The mutex is never contended; it makes the module shareable.
    module: Mutex<Option<JITModule>>,
}

/// `None` where Cranelift has no back end.
fn new_module() -> Option<JITModule> {
    let mut flags = settings::builder();
    flags.set("enable_verifier", "false").ok()?;
    flags.set("use_colocated_libcalls", "false").ok()?;
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    Some(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())))
}

impl Executable {
    /// `None` where the system forbids executable memory.
    fn new(mut module: JITModule, function: FuncId) -> Option<Self> {
        module.finalize_definitions().ok()?;
        let address = module.get_finalized_function(function).expose_provenance();
        Some(Self { address, module: Mutex::new(Some(module)) })
    }

    pub fn of_bytes(code: &[u8]) -> Option<Self> {
        let mut module = new_module()?;
        let function = module.declare_anonymous_function(&module.make_signature()).ok()?;
        module.define_function_bytes(function, 64, code, &[]).ok()?;
        Self::new(module, function)
    }

    pub fn address(&self) -> *const u8 {
        std::ptr::with_exposed_provenance(self.address)
    }
}

impl Native {
    pub fn compile(tape: &Tape) -> Option<Self> {
        let mut module = new_module()?;
        let target = module.target_config();
        let pointer = target.pointer_type();

        let mut context = module.make_context();
        context.func.signature.params = [F64, pointer, pointer, pointer].map(AbiParam::new).into();
        let function = module.declare_anonymous_function(&context.func.signature).ok()?;
        let mut scratch = FunctionBuilderContext::new();
        let builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        let mut emitter = Emitter { builder, pointer, convention: target.default_call_conv };
        let lengths = emitter.body(tape);
        emitter.builder.finalize(target);
        module.define_function(function, &mut context).ok()?;
        let memory = Executable::new(module, function)?;
        // SAFETY: the function was built just above with the signature of `Entry`, in the host's
        // C calling convention, and `memory` keeps it mapped for as long as `entry` is reachable.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(memory.address()) };
        Some(Self { entry, lengths, _memory: memory })
    }

    #[inline]
    pub fn call(&self, t: f64, state: &[f64], parameters: &[f64], out: &mut [f64]) {
        let [states, values, outputs] = self.lengths;
        let (state, parameters, out) =
            (&state[..states], &parameters[..values], &mut out[..outputs]);
        // SAFETY: the code touches no memory but these slices, up to the lengths checked above.
        unsafe { (self.entry)(t, state.as_ptr(), parameters.as_ptr(), out.as_mut_ptr()) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.module.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointers into the module are kept beside `self`, and no call can be
            // under way while that is borrowed mutably.
            unsafe { module.free_memory() }
        }
    }
}

struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    pointer: Type,
    convention: CallConv,
}

impl Emitter<'_> {
    fn body(&mut self, tape: &Tape) -> [usize; 3] {
        let block = self.builder.create_block();
        self.builder.append_block_params_for_function_params(block);
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
        let [t, state, parameters, out] =
            std::array::from_fn(|k| self.builder.block_params(block)[k]);

        let mut lengths = [0, 0, tape.outputs.len()];
        let mut values: Vec<Value> = Vec::with_capacity(tape.len());
        for step in &tape.steps {
            let at = |id: Id| values[id.0 as usize];
            let value = match *step {
                Node::Constant(bits) => self.builder.ins().f64const(f64::from_bits(bits)),
                Node::Input(Input::Time) => t,
                Node::Input(Input::State(i)) => self.load(state, i, &mut lengths[0]),
                Node::Input(Input::Parameter(k)) => self.load(parameters, k, &mut lengths[1]),
                Node::Input(Input::Argument(_) | Input::Past(..) | Input::Space(_)) => {
                    self.builder.ins().f64const(f64::NAN)
                }
                Node::Unary(op, a) => self.unary(op, at(a)),
                Node::Binary(op, a, b) => self.binary(op, at(a), at(b)),
                Node::Select(c, a, b) => self.choose(FloatCC::NotEqual, at(c), at(a), at(b)),
            };
            values.push(value);
        }
        for (k, id) in tape.outputs.iter().enumerate() {
            self.builder.ins().store(
                MemFlagsData::trusted(),
                values[id.0 as usize],
                out,
                offset(k),
            );
        }
        self.builder.ins().return_(&[]);
        lengths
    }

    fn load(&mut self, base: Value, index: usize, length: &mut usize) -> Value {
        *length = (*length).max(index + 1);
        self.builder.ins().load(F64, MemFlagsData::trusted(), base, offset(index))
    }

    /// `then` if `test` compares so with zero, NaN if it is NaN, else `otherwise`.
    fn choose(&mut self, comparison: FloatCC, test: Value, then: Value, otherwise: Value) -> Value {
        let zero = self.builder.ins().f64const(0.0);
        let holds = self.builder.ins().fcmp(comparison, test, zero);
        let chosen = self.builder.ins().select(holds, then, otherwise);
        let undefined = self.builder.ins().fcmp(FloatCC::Unordered, test, test);
        self.builder.ins().select(undefined, test, chosen)
    }

    fn unary(&mut self, op: Unary, a: Value) -> Value {
        macro_rules! call {
            ($op:ident) => {{
                extern "C" fn function(x: f64) -> f64 {
                    x.unary(Unary::$op)
                }
                self.call(function as *const u8, &[a])
            }};
        }
        match op {
            Unary::Neg => self.builder.ins().fneg(a),
            Unary::Sqrt => self.builder.ins().sqrt(a),
            Unary::Abs => self.builder.ins().fabs(a),
            Unary::Positive | Unary::NonNegative => {
                let [one, zero] = [1.0, 0.0].map(|value| self.builder.ins().f64const(value));
                let strict = op == Unary::Positive;
                let above = if strict { FloatCC::GreaterThan } else { FloatCC::GreaterThanOrEqual };
                self.choose(above, a, one, zero)
            }
            Unary::Powi(0) => self.builder.ins().f64const(1.0),
            Unary::Powi(n) => {
                let power = whole_power(a, n.unsigned_abs(), |x, y| self.builder.ins().fmul(x, y));
                if n > 0 {
                    return power;
                }
                let one = self.builder.ins().f64const(1.0);
                self.builder.ins().fdiv(one, power)
            }
            Unary::Floor => call!(Floor),
            Unary::Exp => call!(Exp),
            Unary::Ln => call!(Ln),
            Unary::Sin => call!(Sin),
            Unary::Cos => call!(Cos),
            Unary::Tan => call!(Tan),
            Unary::Asin => call!(Asin),
            Unary::Acos => call!(Acos),
            Unary::Atan => call!(Atan),
            Unary::Sinh => call!(Sinh),
            Unary::Cosh => call!(Cosh),
            Unary::Tanh => call!(Tanh),
        }
    }

    fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        extern "C" fn power(base: f64, exponent: f64) -> f64 {
            base.binary(Binary::Pow, exponent)
        }
        match op {
            Binary::Add => self.builder.ins().fadd(a, b),
            Binary::Sub => self.builder.ins().fsub(a, b),
            Binary::Mul => self.builder.ins().fmul(a, b),
            Binary::Div => self.builder.ins().fdiv(a, b),
            Binary::Min => self.builder.ins().fmin(a, b),
            Binary::Max => self.builder.ins().fmax(a, b),
            Binary::Pow => self.call(power as *const u8, &[a, b]),
        }
    }

    /// Calls by address: a library that a notebook has loaded cannot be searched by name.
    fn call(&mut self, function: *const u8, arguments: &[Value]) -> Value {
        let mut signature = Signature::new(self.convention);
        signature.params = vec![AbiParam::new(F64); arguments.len()];
        signature.returns = vec![AbiParam::new(F64)];
        let signature = self.builder.import_signature(signature);
        let address = self.builder.ins().iconst(self.pointer, function as i64);
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        self.builder.inst_results(call)[0]
    }
}

fn offset(index: usize) -> i32 {
    (index * size_of::<f64>()) as i32
}
