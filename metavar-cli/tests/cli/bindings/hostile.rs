fn main() {
    unsafe extern "C-unwind" fn unused(_: *mut ()) {}

    assert_eq!((stencils::constants::GEN, stencils::constants::GEN_), (1, 2));
    assert_eq!(stencils::Result::ALL[4..], [stencils::Result::ALL_, stencils::Result::r#match]);
    let after = run(|asm| {
        let skip = asm.label();
        stencils::select(asm, stencils::Result::Self__, 2, true, 3u64, 1, 0, 1, 0, skip)?;
        asm.ret()?;
        asm.bind(skip)?;
        stencils::self_(asm, 1, stencils::core::a, 4u8, unused)?;
        stencils::LIBRARY_(asm)?;
        stencils::outside_domain_(asm)?;
        stencils::r#match(asm, stencils::MatchError::U8)?;
        stencils::Err(asm)
    });
    assert_eq!(after.integer[..3], [1, 2, 5327]);
}
