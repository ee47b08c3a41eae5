use super::*;

/// Node 1 hears nodes 0 and 2, which are hidden from each other.
fn hidden_pair() -> Bench {
    Bench::in_line("", &[], &[0.0, 200.0, 400.0])
}

#[test]
fn a_frame_arrives_up_to_the_range_and_no_farther() {
    let mut bench = Bench::in_line("", &[], &[0.0, 250.0, -250.01]);
    let expected = Fate { busy: vec![0, 1], decoded: vec![1], garbled: vec![], idle: vec![0, 1] };
    assert_eq!(bench.play(&[(0, 0)]), [expected]);
    assert_eq!(bench.radio.audience(0), Some(1));
    assert_eq!(bench.links(0, Time::ZERO), [1]);
}

#[test]
fn the_shortest_overlap_destroys_both_frames_and_garbles_the_first() {
    let fates = hidden_pair().play(&[(0, 0), (2, FRAME_US - 1)]);
    assert_eq!(
        fates[0],
        Fate { busy: vec![0, 1], garbled: vec![1], idle: vec![0], decoded: vec![] }
    );
    assert_eq!(fates[1], Fate { busy: vec![2], idle: vec![1, 2], ..Fate::default() });
}

#[test]
fn frames_back_to_back_both_arrive() {
    let fates = hidden_pair().play(&[(0, 0), (2, FRAME_US)]);
    assert!(fates.iter().all(|fate| fate.decoded == [1]));
}

#[test]
fn frames_that_start_together_are_not_even_garbled() {
    for gap_us in [0, 3] {
        let fates = hidden_pair().play(&[(0, 0), (2, gap_us)]);
        assert!(fates.iter().all(|fate| fate.decoded.is_empty() && fate.garbled.is_empty()));
    }
}

#[test]
fn a_node_that_sends_receives_nothing() {
    let fates = hidden_pair().play(&[(0, 0), (1, 100)]);
    assert!(fates[0].decoded.is_empty() && fates[0].garbled.is_empty());
    assert_eq!(fates[1].decoded, [2]);
}

#[test]
fn sensing_and_interference_have_ranges_of_their_own() {
    let places_m = [0.0, 200.0, 500.0];
    let frames = [(0, 0), (2, 100)];
    let sensing = Bench::in_line("carrier_sense_range = 550", &[], &places_m).play(&frames);
    assert_eq!((&sensing[0].busy, &sensing[0].decoded), (&vec![0, 1, 2], &vec![1]));
    let disturbed = Bench::in_line("interference_range = 300", &[], &places_m).play(&frames);
    assert_eq!((&disturbed[0].busy, &disturbed[0].garbled), (&vec![0, 1], &vec![1]));
}
