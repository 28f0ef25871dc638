//! Upstream evcxr_jupyter with nothing of ours added, as the peer in `benches/kernels.py`.

fn main() -> anyhow::Result<()> {
    evcxr_jupyter::main()
}
