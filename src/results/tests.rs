//! Tests that rows are written to files and read back correctly.

use super::csv_reader::parse_results;
use super::spreadsheet_cells::{Comma, plain_cell};
use super::*;
use crate::input::{Named, TextFile};

const HEADER: &str = "lock,machine,scheduler,n,seed,passages,rmr_min,rmr_mean,rmr_p50,rmr_p99,rmr_max,stalls_mean,\
    stalls_max,response_mean,response_max,steps,status,detail,witness,cycles_mean,cycles_max,cycles_total,throughput,\
    passages_each,cs,ncs,set,max_steps,depth,model,failed_cas,queue,snooping,latency_local,latency_remote,\
    latency_stall,lock_source,lock_digest,provenance,machine_source,rmr_histogram,line_costs,version,loop_peaks,\
    memory,buffer,fences_mean,fences_max,buffer_filled";
/// A record in which every cell is filled and differs from the others, so that a test notices swapped columns.
const RECORD: &str = "'=lock,cc,pct,3,18446744073709551615,30,2,2.5,4,5,unbounded,0.25,6,6.1333,14,195,budget,cut,\
    witnesses/w.json,474.0,643,4924,6092.6076,10,7,9,K=1,100000,8,cc-write-back,read,bus,true,11,50,12,own.lock,\
    sha256:4f,secondary,m.toml,2=15 3-4=16,0:16=30/1,rmrsim 0.1.0,0:12=3 1:17=unreached,pso,13,1.5,17,false";

fn read(record: &str) -> Result<Row, String> {
    let file = TextFile::in_memory("results.csv", &format!("{HEADER}\n{record}\n")).unwrap();
    parse_results(&file).map(|mut rows| rows.remove(0).row).map_err(|error| error.message().to_owned())
}

#[test]
fn a_row_is_written_as_it_was_read_in_csv_and_in_json() {
    let row = read(RECORD).unwrap();
    assert_eq!(row.run.lock, "=lock");
    assert_eq!(serde_json::from_str::<Row>(&serde_json::to_string(&row).unwrap()).unwrap(), row);
    assert_eq!(to_csv(&[row]), format!("{HEADER}\n{RECORD}\n"));
}

#[test]
fn unbounded_stalls_are_written_as_they_were_read() {
    let record = RECORD.replace(",pct,", ",stall-adversary,").replace(",0.25,6,", ",0.25,unbounded,");
    let row = read(&record.replace(",0.25,unbounded,", ",0.25,Unbounded,")).unwrap();
    assert_eq!((Metric::StallsMax.of(&row), Metric::RmrMax.of(&row)), (Some(f64::INFINITY), None));
    assert_eq!(serde_json::from_str::<Row>(&serde_json::to_string(&row).unwrap()).unwrap(), row);
    assert_eq!(to_csv(&[row]), format!("{HEADER}\n{record}\n"));
}

#[test]
fn a_cell_that_does_not_fit_is_named_whichever_part_it_is_in() {
    let problem = read(&RECORD.replace(",11,50,", ",11,5000000000,")).unwrap_err();
    assert_eq!(problem, "results.csv:2: `5000000000` does not fit the column `latency_remote`");
}

#[test]
fn packed_cells_are_unpacked() {
    let mut packed = read(RECORD).unwrap().packed;
    assert_eq!(packed.histogram(), [("2", 15), ("3-4", 16)]);
    let (line, cost) = packed.costs_by_line()[0];
    assert_eq!((line.file, line.number, cost.rmrs, cost.stalls), (0, 16, 30, 1));

    let peaks = packed.peaks_of_loops().unwrap();
    assert_eq!(Vec::from_iter(peaks.values().copied()), [Some(3), None]);
    packed.record_loop_peaks(&peaks);
    assert_eq!(packed.loop_peaks.unwrap(), "0:12=3 1:17=unreached");
}

#[test]
fn the_text_behind_the_digest_in_a_witness_name_never_changes() {
    let expected = r#"RunKey("(\"=lock\", Some(\"K=1\"), \"cc\", Pct, 3, 18446744073709551615, Some(10), Some(7), Some(9), Some(8), Some(100000))")"#;
    assert_eq!(read(&RECORD.replace("pso,13,1.5,17,false", "sc,,,,")).unwrap().key(), expected);
    assert_eq!(read(RECORD).unwrap().key(), format!("{expected} pso 13"));

    let schedulers = format!("{:?}", SchedulerChoice::ALL);
    assert!(schedulers.starts_with("[Solo, Random, Lockstep, Burst, Timed, Pct, Adversary"), "{schedulers}");
}

#[test]
fn a_spreadsheets_numbers_are_read_unless_they_could_mean_two_things() {
    let plain = |column, cell| plain_cell(column, cell, Comma::Unknown).ok();
    for (cell, expected) in [("8.0", "8"), ("8,00", "8"), ("1,234", "1234"), ("1 234 567", "1234567")] {
        assert_eq!(plain("steps", cell).unwrap(), expected);
    }
    for (cell, expected) in [("2,5", "2.5"), ("1.234,5", "1234.5"), ("1,234,567", "1234567"), ("1,5E+3", "1500")] {
        assert_eq!(plain("rmr_mean", cell).unwrap(), expected);
    }
    assert_eq!([plain("steps", "8.000"), plain("steps", "1E+20"), plain("rmr_mean", "1,234")], [None, None, None]);
    assert_eq!(plain_cell("rmr_mean", "1,234", Comma::Decimal).unwrap(), "1.234");
}
