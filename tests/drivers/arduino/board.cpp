// Enough of an Arduino, and of the robot round it, to run the example sketch on this computer.
// Usage: board SPEEDUP. Standard input and output are its serial port. On standard error it prints, ten times a
// second, the truth: x y yaw speed tool led.
#include <fcntl.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LOW, HIGH, OUTPUT, INPUT_PULLUP, RISING, LED_BUILTIN = 13, A0 };
static int pins[20];
static void (*handlers[20])();
static uint32_t elapsed;

static uint32_t millis() { return 0xFFFFF000u + elapsed; }  // it soon wraps round
static void pinMode(int pin, int mode) { pins[pin] = mode == INPUT_PULLUP; }
static void digitalWrite(int pin, int value) { pins[pin] = value; }
static void analogWrite(int pin, int value) { pins[pin] = value; }
static int digitalRead(int pin) { return pins[pin]; }
static int analogRead(int) { return 830; }
static int digitalPinToInterrupt(int pin) { return pin; }
static void attachInterrupt(int pin, void (*handler)(), int) { handlers[pin] = handler; }
static void noInterrupts() {}
static void interrupts() {}
static float constrain(float value, float least, float most) { return fminf(fmaxf(value, least), most); }

static struct {
  char next;
  void begin(long) { fcntl(0, F_SETFL, O_NONBLOCK); }
  bool available() { return ::read(0, &next, 1) == 1; }
  char read() { return next; }
  void write(char byte) { putchar(byte); }
} Serial;

#include "robot.ino"

static double seconds() {
  timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

int main(int, char **arguments) {
  double speedup = atof(arguments[1]), began = seconds(), speeds[2] = {}, rolled[2] = {}, east = 0, north = 0, turn = 0;
  for (setup();; elapsed += 5) {
    for (int side = 0; side < 2; side++) {
      Wheel &wheel = wheels[side];
      // The motors lag, and the right one is a tenth weaker.
      double driven = pins[wheel.powerPin] / 255.0 * (pins[wheel.aheadPin] ? 1 : -1) * TOP_SPEED * (1 - 0.1 * side);
      speeds[side] += (driven - speeds[side]) * 0.1;
      for (rolled[side] += speeds[side] * 0.005; fabs(rolled[side]) >= METRES_PER_TICK;) {
        pins[wheel.phasePin] = rolled[side] > 0;
        rolled[side] -= copysign(METRES_PER_TICK, rolled[side]);
        handlers[wheel.tickPin]();
      }
    }
    double speed = (speeds[0] + speeds[1]) / 2;
    turn += (speeds[1] - speeds[0]) / TRACK * 0.005;
    east += speed * cos(turn) * 0.005;
    north += speed * sin(turn) * 0.005;
    loop();
    fflush(stdout);
    if (elapsed % 100 == 0) fprintf(stderr, "%f %f %f %f %d %d\n", east, north, turn, speed, pins[TOOL_PIN], pins[13]);
    double early = began + elapsed / 1000.0 / speedup - seconds();
    if (early > 0) usleep(early * 1e6);
  }
}
