//! Keys, the mouse and fingers.

use serde_json::{Value, json};

use super::Browser;

// WebDriver's codes for keys.
pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
pub const SHIFT: &str = "\u{e008}";
pub const ESCAPE: &str = "\u{e00c}";
pub const PAGE_DOWN: &str = "\u{e00f}";
pub const END: &str = "\u{e010}";
pub const LEFT: &str = "\u{e012}";
pub const UP: &str = "\u{e013}";
pub const RIGHT: &str = "\u{e014}";
pub const DOWN: &str = "\u{e015}";
pub const DELETE: &str = "\u{e017}";

/// Shares of the way across and down an element.
pub type Point = (f64, f64);

impl Browser {
    /// Presses each key in turn, wherever the focus is.
    #[track_caller]
    pub fn press(&self, keys: &str) {
        let stroke = |key| ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key }));
        let strokes: Vec<Value> = keys.chars().flat_map(stroke).collect();
        self.command("actions", json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes }] }));
    }

    /// Drags from the middle of one element to the middle of another, with a `mouse` or by `touch`.
    #[track_caller]
    pub fn drag(&self, pointer: &str, from: &str, to: &str) {
        let move_to =
            |origin, x| json!({ "type": "pointerMove", "origin": origin, "x": x, "y": 0, "duration": 50 });
        let from = self.find(from);
        let to = self.find(to);
        let button = |kind| json!({ "type": kind, "button": 0 });
        let steps =
            [move_to(&from, 0), button("pointerDown"), move_to(&to, 9), move_to(&to, 0), button("pointerUp")];
        let device = json!({ "type": "pointer", "id": pointer, "parameters": { "pointerType": pointer }, "actions": steps });
        self.command("actions", json!({ "actions": [device] }));
    }

    /// Presses these keys, and keeps them down; or lets them go.
    #[track_caller]
    pub fn hold_keys(&self, keys: &str, are_down: bool) {
        let kind = if are_down { "keyDown" } else { "keyUp" };
        let strokes: Vec<Value> = keys.chars().map(|key| json!({ "type": kind, "value": key })).collect();
        self.command("actions", json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes }] }));
    }

    /// Where a point of an element is in the window.
    #[track_caller]
    fn pixel_of(&self, selector: &str, (across, down): Point) -> (i64, i64) {
        self.find(selector);
        let area = self.value(&format!("$({selector:?}).getBoundingClientRect().toJSON()"));
        let [x, y, width, height] = ["x", "y", "width", "height"].map(|key| area[key].as_f64().unwrap());
        ((x + across * width).round() as i64, (y + down * height).round() as i64)
    }

    /// Presses the mouse's button at a point of an element (`Pressed`), drags to there (`Moved`), or lets go
    /// there (`Released`). WebDriver would forget between two commands that the button is down.
    #[track_caller]
    pub fn mouse_button(&self, phase: &str, selector: &str, at: Point) {
        let (x, y) = self.pixel_of(selector, at);
        let buttons = u8::from(phase != "Released");
        let event = json!({ "type": format!("mouse{phase}"), "x": x, "y": y, "button": "left", "buttons": buttons, "clickCount": 1 });
        self.devtools("Input.dispatchMouseEvent", event);
    }

    #[track_caller]
    pub fn mouse_to(&self, selector: &str, at: Point) {
        let (x, y) = self.pixel_of(selector, at);
        self.devtools("Input.dispatchMouseEvent", json!({ "type": "mouseMoved", "x": x, "y": y }));
    }

    /// Drags the mouse from one point of an element to another.
    #[track_caller]
    pub fn stroke(&self, selector: &str, from: Point, to: Point) {
        self.mouse_button("Pressed", selector, from);
        self.mouse_button("Moved", selector, to);
        self.mouse_button("Released", selector, to);
    }

    /// Turns the wheel over a point of an element; away from the user is negative.
    #[track_caller]
    pub fn wheel(&self, selector: &str, at: Point, pixels: i32) {
        let (x, y) = self.pixel_of(selector, at);
        let turn = json!({ "type": "scroll", "x": x, "y": y, "deltaX": 0, "deltaY": pixels });
        self.command(
            "actions",
            json!({ "actions": [{ "type": "wheel", "id": "wheel", "actions": [turn] }] }),
        );
    }

    /// Puts fingers down on an element (`Start`), moves them there (`Move`), or lifts them all (`End`).
    #[track_caller]
    pub fn touch(&self, phase: &str, selector: &str, fingers: &[Point]) {
        let pixels = fingers.iter().map(|&at| self.pixel_of(selector, at));
        let points: Vec<Value> =
            pixels.zip(0..).map(|((x, y), id)| json!({ "x": x, "y": y, "id": id })).collect();
        self.devtools(
            "Input.dispatchTouchEvent",
            json!({ "type": format!("touch{phase}"), "touchPoints": points }),
        );
    }

    /// Slides fingers across an element, and lifts them.
    #[track_caller]
    pub fn slide(&self, selector: &str, from: &[Point], to: &[Point]) {
        self.touch("Start", selector, from);
        self.touch("Move", selector, to);
        self.touch("End", selector, &[]);
    }
}
