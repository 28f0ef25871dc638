//! AVX2 and AVX-512 code for a run of arithmetic on lanes. Cranelift's vectors stop at 128 bits.
//!
//! Ten instructions of one form are needed, so they are encoded here, as in Intel's *Software
//! Developer's Manual*, volume 2, sections 2.3 (VEX) and 2.7 (EVEX).
#![allow(unsafe_code)]

use super::graph::{Binary, Node, Unary};
use super::native::Executable;
use super::wide::{Instruction, Isa, LANES, Pack, Width};
use std::collections::HashMap;

const REGISTERS: usize = 16;
// The high byte of an opcode is its map: 1 for 0F, and 2 for 0F38.
const LOAD: u16 = 0x110;
const STORE: u16 = 0x111;
const MULTIPLY: u16 = 0x159;
const BROADCAST: u16 = 0x219;
/// `target = first*target + second`
const SCALE_AND_ADD: u16 = 0x2a8;
/// `target += first*second`
const ADD_PRODUCT: u16 = 0x2b8;
const RETURN: u8 = 0xc3;

// The registers of the arguments: rdi, rsi, rdx, rcx and r8.
const SLOTS: u8 = 7;
const SLOPES: u8 = 6;
const STATES: u8 = 2;
const STEP: u8 = 1;
const WEIGHTS: u8 = 8;

// In this convention no vector register is preserved, on any system.
#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*mut f64, *mut f64, *const f64, *const f64, *const f64);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe extern "C" fn(*mut f64, *mut f64, *const f64, *const f64, *const f64);

pub(super) struct Code {
    entry: Entry,
    /// How many slots it touches, and how many lanes of each in one call.
    slots: usize,
    lanes: usize,
    _memory: Executable,
}

fn opcode(node: Node) -> Option<u16> {
    match node {
        Node::Unary(Unary::Sqrt, _) => Some(0x151),
        Node::Binary(Binary::Add, ..) => Some(0x158),
        Node::Binary(Binary::Mul, ..) => Some(MULTIPLY),
        Node::Binary(Binary::Sub, ..) => Some(0x15c),
        Node::Binary(Binary::Div, ..) => Some(0x15e),
        _ => None,
    }
}

impl Code {
    pub fn knows(node: Node) -> bool {
        opcode(node).is_some()
    }

    /// `last_reader` gives, for each slot, the result of the last instruction that reads it.
    pub fn compile(
        run: &[Instruction],
        last_reader: &HashMap<usize, usize>,
        isa: Isa,
    ) -> Option<Self> {
        let (end, mut assembler) = (run.last()?.result, Assembler::new(run, last_reader, isa)?);
        run.iter().try_for_each(|&instruction| assembler.add(instruction, end))?;
        assembler.finish(end + 1)
    }

    #[inline(always)]
    pub fn run(&self, slots: &mut [Pack]) {
        let (base, none, mut lane) =
            (slots[..self.slots].as_mut_ptr().cast::<f64>(), std::ptr::null_mut(), 0);
        while lane < LANES {
            // SAFETY: an `Isa` proves that the processor has the instructions. They touch
            // `self.lanes` numbers from this lane on, in slots whose number was checked above.
            unsafe { (self.entry)(base.add(lane), none, none, none, none) };
            lane += self.lanes;
        }
    }
}

/// A whole stage of a Runge-Kutta step: the weighted sum of the earlier slopes, and the rates there.
/// In one piece its divisions overlap its sums, and nothing is copied.
pub(crate) struct Stage {
    code: Code,
    weights: &'static [f64],
    states: usize,
    /// How many slopes each state has room for.
    room: usize,
}

impl Stage {
    /// `run` is the whole program. The new slopes follow those that `weights` are for.
    pub(super) fn compile(
        run: &[Instruction],
        last_reader: &HashMap<usize, usize>,
        outputs: &[usize],
        isa: Isa,
        weights: &'static [f64],
        room: usize,
    ) -> Option<Self> {
        let (end, states, mut assembler) =
            (run.last()?.result, outputs.len(), Assembler::new(run, last_reader, isa)?);
        ((1..room).contains(&weights.len())
            && states * room * size_of::<Pack>() < i32::MAX as usize)
            .then_some(())?;
        let slope =
            |i: usize, k: usize| Operand::Memory(SLOPES, (i * room + k) * size_of::<Pack>());
        let factor = REGISTERS - 1;
        for first in (0..states).step_by(factor) {
            let group = (first..states.min(first + factor)).enumerate();
            for k in (0..weights.len()).filter(|&k| k == 0 || weights[k] != 0.0) {
                assembler.encode(
                    BROADCAST,
                    factor,
                    0,
                    Operand::Memory(WEIGHTS, k * size_of::<f64>()),
                );
                group.clone().for_each(|(sum, i)| {
                    assembler.encode(
                        if k == 0 { MULTIPLY } else { ADD_PRODUCT },
                        sum,
                        factor,
                        slope(i, k),
                    )
                });
            }
            assembler.encode(LOAD, factor, 0, Operand::Memory(STEP, 0));
            for (sum, i) in group {
                assembler.encode(
                    SCALE_AND_ADD,
                    sum,
                    factor,
                    Operand::Memory(STATES, i * size_of::<Pack>()),
                );
                assembler.encode(STORE, sum, 0, Operand::Slot(i));
                assembler.held[sum] = last_reader.contains_key(&i).then_some((i, true));
            }
        }
        run.iter().try_for_each(|&instruction| assembler.add(instruction, end))?;
        for (i, &slot) in outputs.iter().enumerate() {
            let register = assembler.fetch(slot, usize::MAX);
            assembler.encode(STORE, register, 0, slope(i, weights.len()));
        }
        Some(Self { code: assembler.finish(end + 1)?, weights, states, room })
    }

    #[inline(always)]
    pub fn run(&self, slots: &mut [Pack], slopes: &mut [Pack], states: &[Pack], step: &Pack) {
        let [slots, slopes] =
            [&mut slots[..self.code.slots], &mut slopes[..self.states * self.room]]
                .map(|own| own.as_mut_ptr().cast::<f64>());
        let (states, step) = (states[..self.states].as_ptr().cast::<f64>(), step.0.as_ptr());
        for lane in (0..LANES).step_by(self.code.lanes) {
            // SAFETY: as for `Code::run`; the lengths of all four arrays were checked above.
            unsafe {
                (self.code.entry)(
                    slots.add(lane),
                    slopes.add(lane),
                    states.add(lane),
                    step.add(lane),
                    self.weights.as_ptr(),
                )
            };
        }
    }
}

#[derive(Clone, Copy)]
enum Operand {
    Register(usize),
    Slot(usize),
    /// An argument's register, and the bytes after it.
    Memory(u8, usize),
}

struct Assembler<'a> {
    bytes: Vec<u8>,
    is_wide: bool,
    /// The slot whose value each register holds, and whether memory has it too.
    held: [Option<(usize, bool)>; REGISTERS],
    last_reader: &'a HashMap<usize, usize>,
}

impl<'a> Assembler<'a> {
    fn new(run: &[Instruction], last_reader: &'a HashMap<usize, usize>, isa: Isa) -> Option<Self> {
        let fits = run.last()?.result * size_of::<Pack>() <= i32::MAX as usize;
        (fits && isa.width() != Width::Baseline).then(|| Self {
            bytes: Vec::new(),
            is_wide: isa.width() == Width::Avx512,
            held: [None; REGISTERS],
            last_reader,
        })
    }

    fn finish(mut self, slots: usize) -> Option<Code> {
        self.bytes.push(RETURN);
        let memory = Executable::of_bytes(&self.bytes)?;
        // SAFETY: the bytes are a whole function of this signature, kept mapped by `memory`.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(memory.address()) };
        Some(Code { entry, slots, lanes: if self.is_wide { 8 } else { 4 }, _memory: memory })
    }

    /// `first` is 0 for an instruction with one source.
    fn encode(&mut self, opcode: u16, target: usize, first: usize, second: Operand) {
        let (mode, low, offset) = match second {
            Operand::Register(register) => (0xc0, register as u8, None),
            Operand::Slot(slot) => (0x80, SLOTS, Some(slot * size_of::<Pack>())),
            Operand::Memory(base, offset) => (0x80, base, Some(offset)),
        };
        let ([map, operation], target, first) = (opcode.to_be_bytes(), target as u8, first as u8);
        let is_double = self.is_wide || matches!(opcode, SCALE_AND_ADD | ADD_PRODUCT);
        let extensions = (!target & 8) << 4 | 0x40 | (!low & 8) << 2 | map;
        let source = u8::from(is_double) << 7 | (!first & 15) << 3 | 0b101;
        match self.is_wide {
            true => self.bytes.extend([0x62, extensions | 0x10, source, 0x48]),
            false => self.bytes.extend([0xc4, extensions, source]),
        }
        self.bytes.extend([operation, mode | (target & 7) << 3 | low & 7]);
        self.bytes.extend(offset.into_iter().flat_map(|own| (own as u32).to_le_bytes()));
    }

    /// The register that holds a slot, once it is loaded if need be.
    fn fetch(&mut self, slot: usize, now: usize) -> usize {
        if let Operand::Register(register) = self.find(slot) {
            return register;
        }
        let register = self.vacate(now);
        self.encode(LOAD, register, 0, Operand::Slot(slot));
        self.held[register] = Some((slot, true));
        register
    }

    fn find(&self, slot: usize) -> Operand {
        let register = self.held.iter().position(|own| own.is_some_and(|(known, _)| known == slot));
        register.map_or(Operand::Slot(slot), Operand::Register)
    }

    /// A register for a new value: one that nothing from `now` on reads, or else the one that is
    /// needed for longest, saved first. It still holds its old value.
    fn vacate(&mut self, now: usize) -> usize {
        let need =
            |register: usize| self.held[register].map_or(0, |(slot, _)| self.last_reader[&slot]);
        let free = (0..REGISTERS).find(|&register| need(register) < now);
        let register = free.or((0..REGISTERS).max_by_key(|&register| need(register))).unwrap_or(0);
        if let (None, Some((slot, false))) = (free, self.held[register]) {
            self.encode(STORE, register, 0, Operand::Slot(slot));
        }
        register
    }

    fn add(&mut self, Instruction { result, node }: Instruction, end: usize) -> Option<()> {
        let (opcode, operands) =
            (opcode(node)?, node.operands().map(|id| id.0 as usize).collect::<Vec<_>>());
        let first = if operands.len() == 1 { 0 } else { self.fetch(operands[0], result) };
        let (second, target) = (self.find(*operands.last()?), self.vacate(result + 1));
        self.encode(opcode, target, first, second);
        let outlives_run = *self.last_reader.get(&result)? > end;
        if outlives_run {
            self.encode(STORE, target, 0, Operand::Slot(result));
        }
        self.held[target] = Some((result, outlives_run));
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Most machines that run the tests lack one of the widths.
    #[test]
    fn both_widths_are_encoded_as_the_gnu_assembler_does() {
        let last_reader = HashMap::new();
        for (is_wide, expected) in [
            (false, "c4427d19b808200000c4e285b89600210000c46285a88a00210000c4c16559ca"),
            (true, "6252fd4819b80820000062f28548b8960021000062728548a88a0021000062d1e54859ca"),
        ] {
            let mut assembler = Assembler {
                bytes: Vec::new(),
                is_wide,
                held: [None; REGISTERS],
                last_reader: &last_reader,
            };
            assembler.encode(BROADCAST, 15, 0, Operand::Memory(WEIGHTS, 0x2008));
            assembler.encode(ADD_PRODUCT, 2, 15, Operand::Memory(SLOPES, 0x2100));
            assembler.encode(SCALE_AND_ADD, 9, 15, Operand::Memory(STATES, 0x2100));
            assembler.encode(MULTIPLY, 1, 3, Operand::Register(10));
            assert_eq!(
                assembler.bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>(),
                expected
            );
        }
    }
}
