//! Choosing a graphics adapter, and losing it.
#![cfg(target_os = "linux")]

mod common;

use common::{Folder, assert_fails};

const SCENE: &str =
    "format = 1\ndimension = 2\n[[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\ndirichlet = 'x * y + x'
                     [reference]\nexact = 'x * y + x'";

#[test]
fn a_solve_outlives_a_loss_at_any_moment() {
    let folder = Folder::new();
    folder.write("a.toml", SCENE);
    let plain_relmse =
        folder.solve("a.toml --backend cpu --method uniform --res 16 --wpp 32")["relmse"].as_f64();
    for (method, moments) in [
        (
            "full",
            &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 16, 21, 27][..],
        ),
        ("uniform", &[2, 3, 4, 5]),
        ("hybrid", &[0, 1]),
    ] {
        for moment in moments {
            _ = std::fs::remove_file(folder.path("u.npy"));
            let arguments = format!(
                "solve a.toml --backend gpu --method {method} --res 16 --wpp 32 --out u.npy --json"
            );
            let output = folder
                .faulty_command(&arguments)
                .env("FAULT_SUBMISSION", moment.to_string())
                .output()
                .unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.success() && !said.contains("panicked"),
                "{method} at {moment}: {said}"
            );
            assert!(
                said.contains("the CPU engine took over"),
                "{method} at {moment}: {said}"
            );
            let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            assert!(
                report["backend"] == "cpu" && report["wpp"] == 32,
                "{report}"
            );
            assert!(
                report["relmse"].as_f64().unwrap() < 1.5 * plain_relmse.unwrap(),
                "{report}"
            );
            assert!(folder.npy("u.npy").1.iter().all(|value| value.is_finite()));
        }
    }
}

/// The software driver stands for a weak card: it is about ten times slower than the CPU engine on
/// the same cores.
#[test]
fn auto_keeps_the_cpu_where_the_gpu_is_slower() {
    let folder = Folder::new();
    // Gives what the command said, and how many submissions the device had.
    let run = |arguments: &str, fault: &str| {
        _ = std::fs::remove_file(folder.path("submissions"));
        let mut command = folder.faulty_command(arguments);
        command
            .env("FAULT_POSE", "1")
            .env("FAULT_SUBMISSION", fault)
            .env("FAULT_LOG", folder.path("submissions"));
        let output = command.output().unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        (
            output,
            std::fs::read(folder.path("submissions"))
                .unwrap_or_default()
                .len(),
        )
    };
    let solve = |limit: &str, fault: &str| {
        let (output, submissions) = run(
            &format!("solve maze --method uniform --res 32 {limit} --json"),
            fault,
        );
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(report["backend"], "cpu");
        (String::from_utf8(output.stderr).unwrap(), submissions)
    };

    let (said, submissions) = solve("--seconds 8", "1000000");
    assert!(said.is_empty() && submissions > 2, "{submissions}: {said}");
    let (said, submissions) = solve("--seconds 8", "1");
    assert!(
        said.contains("the CPU engine took over") && submissions > 0,
        "{submissions}: {said}"
    );
    assert_eq!(
        solve("--wpp 1", "1000000").1,
        0,
        "a short run is not worth a trial"
    );

    let compare =
        "compare maze --run --method=uniform --res 32 --wpp 2 --seeds 1 --reference-wpp 2";
    assert!(run(compare, "1000000").1 > 2);
}

#[test]
fn an_adapter_is_chosen_by_a_part_of_its_name() {
    let folder = Folder::new();
    let usual = folder.solve("maze --method uniform --res 4 --wpp 1 --backend gpu");
    let word = usual["adapter"]
        .as_str()
        .unwrap()
        .split(' ')
        .next()
        .unwrap();
    let named = folder.solve(&format!(
        "maze --method uniform --res 4 --wpp 1 --adapter {}",
        word.to_uppercase()
    ));
    assert!(named["backend"] == "gpu" && named["adapter"] == usual["adapter"]);
    for command in ["solve maze", "bench maze", "compare maze"] {
        let output = folder
            .command(&format!("{command} --adapter voodoo"))
            .output()
            .unwrap();
        assert_fails(&output, 1, "no graphics adapter has `voodoo` in its name");
        assert_fails(&output, 1, word);
    }
}
