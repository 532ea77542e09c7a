//! Faults that are not the guest's reach whoever handled them before. Each case needs a process of
//! its own, so the test runs itself again.

use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::{env, hint, mem, ptr};

use metavar_wasm::{Caller, Func, Instance, Module, Store, Trap};

const CASE: &str = "METAVAR_WASM_FAULT_CASE";
const HANDLED: i32 = 77;

extern "C" fn plain_handler(_: libc::c_int) {
    // SAFETY: `_exit` may be called in a signal handler.
    unsafe { libc::_exit(HANDLED) }
}

extern "C" fn informed_handler(signal: libc::c_int, info: &libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: as above.
    unsafe { libc::_exit(if info.si_signo == signal { HANDLED } else { 1 }) }
}

fn overflow(depth: u64) -> u64 {
    if hint::black_box(depth) == u64::MAX {
        0
    } else {
        overflow(depth + 1) + hint::black_box([depth; 64])[7]
    }
}

fn provoke(handler: &str, fault: &'static str) {
    // SAFETY: each handler has the type that its flags say, and no core file is wanted.
    unsafe {
        libc::setrlimit(
            libc::RLIMIT_CORE,
            &libc::rlimit {
                rlim_cur: 0,
                rlim_max: 0,
            },
        );
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = match handler {
            "plain" => (plain_handler as *const () as usize, 0),
            "informed" => (informed_handler as *const () as usize, libc::SA_SIGINFO),
            _ => (libc::SIG_DFL, 0),
        };
        for signal in [libc::SIGSEGV, libc::SIGBUS]
            .into_iter()
            .filter(|_| handler != "rust")
        {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
    let mut store = Store::new(());
    let host = Func::wrap(&mut store, move |caller: Caller<'_, ()>| {
        let guard = caller.memory()?.data(&caller).as_ptr_range().end;
        // SAFETY: none of these returns, and the process exists in order to die of them.
        unsafe {
            match fault {
                "guard" => _ = guard.read_volatile(),
                "signal" => _ = libc::raise(libc::SIGSEGV),
                "overflow" => _ = overflow(0),
                _ => {}
            }
        }
        Ok(())
    });
    let text = r#"(module (import "" "" (func $host)) (memory (export "memory") 1)
        (func (export "stray") (drop (i32.load (i32.const 65536)))) (func (export "host") call $host))"#;
    let instance = Instance::new(
        &mut store,
        &Module::from_text(text).unwrap(),
        &[host.unwrap().into()],
    )
    .unwrap();
    let mut call = |name| instance.func(&store, name).unwrap().call(&mut store, &[]);
    assert_eq!(
        call("stray").unwrap_err().trap(),
        Some(Trap::MemoryOutOfBounds)
    );
    call("host").unwrap();
    if fault == "outside" {
        // SAFETY: as above.
        unsafe {
            instance
                .memory(&store, "memory")
                .unwrap()
                .data(&store)
                .as_ptr_range()
                .end
                .read_volatile()
        };
    }
}

#[test]
fn foreign_faults_reach_the_previous_handler() {
    if let Ok(case) = env::var(CASE) {
        let (handler, fault) = case.leak().split_once(' ').unwrap();
        return provoke(handler, fault);
    }
    let run = |case: &str| {
        let mut command = Command::new(env::current_exe().unwrap());
        command
            .args([
                "--exact",
                "faults::foreign_faults_reach_the_previous_handler",
            ])
            .env(CASE, case);
        command.stdout(Stdio::null()).output().unwrap()
    };
    for fault in ["guard", "signal", "outside"] {
        assert_eq!(
            run(&format!("plain {fault}")).status.code(),
            Some(HANDLED),
            "{fault}"
        );
        assert_eq!(
            run(&format!("informed {fault}")).status.code(),
            Some(HANDLED),
            "{fault}"
        );
        let signal = run(&format!("default {fault}")).status.signal();
        assert!(
            matches!(signal, Some(libc::SIGSEGV | libc::SIGBUS)),
            "{fault}: {signal:?}"
        );
    }
    assert!(run("plain none").status.success());
    assert!(
        String::from_utf8_lossy(&run("rust overflow").stderr).contains("has overflowed its stack")
    );
}
