use super::EventKind::{Doorbell, Motion, Person, Tamper, Vehicle};
use super::classify::State::{self, Momentary, Off, On};
use super::*;
use crate::media::tests::channels;
use crate::xml::Element;

/// The source and the data are written as `name=value`.
fn detections(channel: &Channel, topic: &str, source: &str, data: &str) -> Vec<(EventKind, State)> {
    let items = |list: &str| -> String {
        let pairs = list.split(';').filter_map(|item| item.split_once('='));
        pairs.map(|(name, value)| format!("<SimpleItem Name='{name}' Value='{value}'/>")).collect()
    };
    let xml = format!(
        "<N><Topic> {topic} </Topic><Message><Message PropertyOperation='Changed'><Source>{}</Source>\
         <Data>{}</Data></Message></Message></N>",
        items(source),
        items(data)
    );
    let found = classify::read(&Element::parse(xml.as_bytes()).unwrap(), channel);
    found.into_iter().map(|detection| (detection.kind, detection.state)).collect()
}

#[test]
fn standard_and_makers_topics_are_classified() {
    let channel = &channels((1920, 1080), &["a s H264 1920x1080"], &[])[0];
    for (topic, data, expected) in [
        ("tns1:VideoSource/MotionAlarm", "State=true", &[(Motion, On)][..]),
        ("tns1:RuleEngine/CellMotionDetector/Motion", "IsMotion=false", &[(Motion, Off)]),
        ("tns1:RuleEngine/MotionRegionDetector/Motion//.", "State=1", &[(Motion, On)]),
        ("tns1:RuleEngine/LineDetector/Crossed", "ObjectId=0", &[(Motion, Momentary)]),
        ("tns1:RuleEngine/CellMotionDetector/People", "IsPeople=true", &[(Person, On)]),
        ("tns1:RuleEngine/TPSmartEventDetector/TPSmartEvent", "IsVehicle=True", &[(Vehicle, On)]),
        ("tns1:RuleEngine/MyRuleDetector/FaceDetect", "State=true", &[(Person, On)]),
        ("tns1:RuleEngine/MyRuleDetector/Visitor", "State=true", &[(Doorbell, On)]),
        ("tns1:RuleEngine/tnsajax:RingDetector/Detection", "Detected=true", &[(Doorbell, On)]),
        ("tns1:RuleEngine/TamperDetector/Tamper", "IsTamper=true", &[(Tamper, On)]),
        ("tns1:VideoSource/GlobalSceneChange/ImagingService", "State=true", &[(Tamper, On)]),
        (
            "tns1:RuleEngine/ObjectDetection/Object",
            "ClassTypes=Animal Human",
            &[(Person, On), (Vehicle, Off)],
        ),
        ("tns1:RuleEngine/ObjectDetection/Object", "ClassTypes=", &[(Person, Off), (Vehicle, Off)]),
        ("tns1:RuleEngine/CellMotionDetector/TpSmartEvent", "IsPet=true", &[]),
        ("tns1:RuleEngine/CountAggregation/PeopleCounter", "Count=1", &[]),
        ("tns1:Device/Network/Interface", "State=true", &[]),
        ("tns1:Device/Trigger/DigitalInput", "LogicalState=true", &[]),
    ] {
        assert_eq!(detections(channel, topic, "Source=any", data), expected, "{topic}");
    }
}

#[test]
fn event_of_a_recorder_reaches_only_the_channel_that_it_names() {
    let channels = channels((1920, 1080), &["a one H264 1920x1080", "b two H264 1920x1080"], &[]);
    let reached = |source| -> Vec<usize> {
        let hears =
            |it: &&Channel| !detections(it, "VideoSource/MotionAlarm", source, "State=true").is_empty();
        channels.iter().filter(hears).map(|channel| channel.number).collect()
    };
    assert_eq!(reached("Source=two"), [2]);
    assert_eq!(reached("VideoSourceConfigurationToken=view-two;Rule=one"), [2]);
    assert_eq!(reached("VideoSourceConfigurationToken=one"), [1]);
    assert_eq!(reached("Rule=two"), [1]);
    assert!(reached("Source=three").is_empty());
}

/// Notes these states of numbered rules at a time, and returns whether each change is a start.
fn step(tracker: &mut Tracker, now: Instant, states: &[(u64, State)]) -> Vec<bool> {
    states.iter().for_each(|&(rule, state)| tracker.note(Detection { kind: Motion, rule, state }, now));
    tracker.changes(now).into_iter().map(|event| event.active).collect()
}

#[test]
fn kind_is_active_while_any_of_its_rules_is_and_a_brief_one_is_not_lost() {
    let mut tracker = Tracker::default();
    let now = Instant::now();
    assert_eq!(step(&mut tracker, now, &[(1, Off), (1, On), (2, On)]), [true]);
    assert!(step(&mut tracker, now + Duration::from_secs(86_400), &[(1, Off), (2, On)]).is_empty());
    assert_eq!(step(&mut tracker, now, &[(2, Off)]), [false]);
    assert_eq!(step(&mut tracker, now, &[(1, On), (1, Off)]), [true, false]);
}

#[test]
fn event_whose_end_may_never_come_ends_by_itself() {
    let start = Instant::now();
    for (state, has_lapsed, seconds) in
        [(Momentary, false, 5), (State::OnUnconfirmed, false, 60), (On, true, 5)]
    {
        let mut tracker = Tracker::default();
        assert_eq!(step(&mut tracker, start, &[(1, state)]), [true]);
        if has_lapsed {
            tracker.expire_soon(start);
        }
        let end = start + Duration::from_secs(seconds);
        assert_eq!(tracker.next_expiry(), Some(end));
        assert!(step(&mut tracker, end - Duration::from_millis(1), &[]).is_empty());
        assert_eq!(step(&mut tracker, end, &[]), [false]);
    }
}

#[test]
fn renewal_comes_at_a_third_of_what_is_granted_however_that_is_stated() {
    let now = "2001-01-01T00:00:00Z".parse().unwrap();
    for (end, seconds) in
        [("2001-01-01T00:00:09Z", 3), ("2001-01-01T00:00:30", 10), ("1970-01-01T00:00:00Z", 20), ("soon", 20)]
    {
        let response = Element::parse(format!("<R><TerminationTime>{end}</TerminationTime></R>").as_bytes());
        assert_eq!(subscription::renewal_interval(&response.unwrap(), now).as_secs(), seconds, "{end}");
    }
}
