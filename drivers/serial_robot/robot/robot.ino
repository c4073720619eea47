// A two-wheeled robot with encoders, an H-bridge and a tool, for an Arduino Uno. MIT licence.
// Set the figures and pins to yours, and try it first with the wheels off the ground. In the mission:
//   vehicles: {rover: {model: diff-robot, driver: serial, link: /dev/ttyACM0, position: odometry, start: [0, 0]}}
#include "helmtree_link.h"

const float TRACK = 0.30;             // metres between the wheels
const float METRES_PER_TICK = 0.0005;
const float TOP_SPEED = 1.0;          // of a wheel at full power, in m/s
const float FULL_VOLTS = 12.6, FLAT_VOLTS = 10.5, VOLTS_PER_COUNT = 15.0 / 1023;
const uint8_t TOOL_PIN = 11, STOP_PIN = 12;  // the stop button closes to ground
const uint32_t CONTROL_MS = 20, CALIBRATION_MS = 1000;

struct Wheel {
  uint8_t powerPin, aheadPin, tickPin, phasePin;
  volatile int16_t ticks;
  float wanted, speed, trim;
};
Wheel wheels[2] = {{5, 4, 2, 8, 0, 0, 0, 0}, {6, 7, 3, 9, 0, 0, 0, 0}};  // left, right

float x, y, yaw, gain = 2;
bool driving, calibrating;
uint16_t calibration;
uint32_t controlledAt, stillSince;

void writeByte(char byte) { Serial.write(byte); }

void stopMotors() {
  driving = false;
  for (Wheel &wheel : wheels) {
    wheel.trim = 0;
    analogWrite(wheel.powerPin, 0);
  }
}

void drive(float surge, float yawRate, float) {
  driving = true;
  wheels[0].wanted = surge - yawRate * TRACK / 2;
  wheels[1].wanted = surge + yawRate * TRACK / 2;
}

void setTool(float width) { digitalWrite(TOOL_PIN, width > 0); }

const char *mayArm() { return digitalRead(STOP_PIN) == LOW ? "the stop button is pressed" : NULL; }

void act(uint16_t id, const char *action) {
  if (!strcmp(action, "calibrate") && !calibrating) {  // a long action: loop() ends it
    calibrating = true;
    calibration = id;
    stillSince = millis();
    ht_busy(id, "keep it still");
  } else if (!strcmp(action, "set_param") && !strcmp(ht_text("name"), "gain")) {
    gain = ht_number("value", gain);
    ht_done(id, NULL);
  } else if (!strcmp(action, "serial_send") && !strcmp(ht_text("line"), "LED ON")) {
    digitalWrite(LED_BUILTIN, HIGH);
    ht_done(id, "LED is on");
  } else {
    ht_refuse(id, "the sketch does not know that");
  }
}

void cancel(uint16_t) { calibrating = false; }

const ht_robot ROBOT = {writeByte, stopMotors, drive, setTool, mayArm, act, cancel};

void count(Wheel &wheel) { wheel.ticks = wheel.ticks + (digitalRead(wheel.phasePin) ? 1 : -1); }

// Count where the wheels have taken it, and bring each to its speed.
void control(float seconds) {
  for (Wheel &wheel : wheels) {
    noInterrupts();
    int16_t ticks = wheel.ticks;
    wheel.ticks = 0;
    interrupts();
    wheel.speed = ticks * METRES_PER_TICK / seconds;
    if (ticks) stillSince = millis();
    if (!driving) continue;
    wheel.trim = constrain(wheel.trim + gain * (wheel.wanted - wheel.speed) * seconds, -0.3f, 0.3f);
    float power = constrain((wheel.wanted + wheel.trim) / TOP_SPEED, -1.0f, 1.0f);
    digitalWrite(wheel.aheadPin, power >= 0);
    analogWrite(wheel.powerPin, (int)(fabs(power) * 255));
  }
  float ahead = (wheels[0].speed + wheels[1].speed) / 2 * seconds;
  float turn = (wheels[1].speed - wheels[0].speed) / TRACK * seconds;
  x += ahead * cos(yaw + turn / 2);
  y += ahead * sin(yaw + turn / 2);
  yaw += turn;
}

void setup() {
  Serial.begin(115200);
  for (Wheel &wheel : wheels) {
    pinMode(wheel.powerPin, OUTPUT);
    pinMode(wheel.aheadPin, OUTPUT);
  }
  pinMode(TOOL_PIN, OUTPUT);
  pinMode(LED_BUILTIN, OUTPUT);
  pinMode(STOP_PIN, INPUT_PULLUP);
  attachInterrupt(digitalPinToInterrupt(wheels[0].tickPin), [] { count(wheels[0]); }, RISING);
  attachInterrupt(digitalPinToInterrupt(wheels[1].tickPin), [] { count(wheels[1]); }, RISING);
  ht_begin(&ROBOT);
}

void loop() {
  uint32_t now = millis();
  while (Serial.available()) ht_receive(Serial.read(), now);
  ht_poll(now);
  if (digitalRead(STOP_PIN) == LOW) ht_disarm();
  if (now - controlledAt >= CONTROL_MS) {
    control((now - controlledAt) / 1000.0f);
    controlledAt = now;
  }
  if (calibrating && millis() - stillSince >= CALIBRATION_MS) {
    calibrating = false;  // a gyro's bias would be stored here
    ht_done(calibration, "still for a second");
  }
  if (ht_state_begin(now)) {
    float volts = analogRead(A0) * VOLTS_PER_COUNT;
    ht_state("x", x);
    ht_state("y", y);
    ht_state("yaw", yaw);
    ht_state("surge", (wheels[0].speed + wheels[1].speed) / 2);
    ht_state("yaw_rate", (wheels[1].speed - wheels[0].speed) / TRACK);
    ht_state("battery", constrain((volts - FLAT_VOLTS) / (FULL_VOLTS - FLAT_VOLTS), 0.0f, 1.0f));
    ht_reading("voltage", volts);
    ht_state_end();
  }
}
