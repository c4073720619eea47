/* The robot's side of helmtree's serial protocol, version 1. MIT licence. */
#include "helmtree_link.h"

#include <stddef.h>
#include <string.h>

#define LINE_SIZE 200
#define SLOTS 4
#define REPEAT_WINDOW 64

typedef enum { EMPTY, BUSY, DONE, REFUSED } outcome;

typedef struct {
    uint16_t id;
    uint8_t outcome;
    char text[HT_ANSWER_SIZE];
} slot;

static struct {
    const ht_robot *robot;
    char line[LINE_SIZE + 1]; /* once checked, its words are parted by '\0' */
    uint8_t length, words_end;
    bool in_line, armed, manual, driving, silent;
    uint16_t session, heard_number, sent_number, crc, watchdog;
    uint32_t heard_at, driven_at, stated_at;
    float driven_tool, latched_tool, tool;
    slot slots[SLOTS];
} ht;

static const char HEX_DIGITS[] = "0123456789ABCDEF";

static uint16_t crc_with(uint16_t crc, char byte) {
    crc = (uint16_t)(crc ^ (uint16_t)(uint8_t)byte << 8);
    for (uint8_t bit = 0; bit < 8; bit++) crc = (uint16_t)((unsigned)crc << 1 ^ (crc & 0x8000u ? 0x1021u : 0u));
    return crc;
}

/* Writing. Nothing is buffered: the CRC is worked out as the bytes go. */

static void put(char byte) {
    ht.crc = crc_with(ht.crc, byte);
    ht.robot->write(byte);
}

static void put_plain(const char *text) {
    while (*text) put(*text++);
}

static void put_escaped(const char *text) {
    for (; *text; text++) {
        uint8_t byte = (uint8_t)*text;
        if (byte > ' ' && byte <= '~' && !strchr("$*%=", byte)) {
            put(*text);
        } else {
            put('%');
            put(HEX_DIGITS[byte >> 4]);
            put(HEX_DIGITS[byte & 15]);
        }
    }
}

/* The first character is escaped wherever the text could be taken for a number, a flag or a list. */
static void put_text(const char *text) {
    if (*text && (strchr("-0123456789[{", *text) || !strcmp(text, "true") || !strcmp(text, "false"))) {
        put('%');
        put(HEX_DIGITS[*text >> 4]);
        put(HEX_DIGITS[*text++ & 15]);
    }
    put_escaped(text);
}

static void put_whole(uint32_t value, uint8_t least_digits) {
    char digits[10];
    uint8_t count = 0;
    for (; value || count < least_digits; value /= 10) digits[count++] = (char)('0' + value % 10);
    while (count) put(digits[--count]);
}

static void put_number(const char *prefix, const char *key, float value) {
    float size = value < 0 ? -value : value;
    if (!(size < 2e9f)) return;
    uint32_t whole = (uint32_t)size, fraction = (uint32_t)((size - (float)whole) * 1e4f + 0.5f);
    put_plain(prefix);
    put_escaped(key);
    put_plain(value < 0 ? "=-" : "=");
    put_whole(whole + fraction / 10000, 1);
    if (fraction % 10000) {
        put('.');
        put_whole(fraction % 10000, 4);
    }
}

static void put_degrees(const char *key, int32_t value) {
    uint32_t size = value < 0 ? 0u - (uint32_t)value : (uint32_t)value;
    put_plain(key);
    if (value < 0) put('-');
    put_whole(size / 10000000, 1);
    put('.');
    put_whole(size % 10000000, 7);
}

static void begin_line(const char *verb) {
    ht.robot->write('$');
    ht.crc = 0xFFFF;
    put_whole(++ht.sent_number, 1);
    put(' ');
    put_plain(verb);
}

static void end_line(void) {
    ht.robot->write('*');
    for (int shift = 12; shift >= 0; shift -= 4) ht.robot->write(HEX_DIGITS[ht.crc >> shift & 15]);
    ht.robot->write('\n');
}

/* Reading. */

static int hex_value(char digit) {
    if (digit >= 'a' && digit <= 'f') return digit - 'a' + 10;
    const char *found = digit ? strchr(HEX_DIGITS, digit) : NULL;
    return found ? (int)(found - HEX_DIGITS) : -1;
}

static bool line_is_sound(void) {
    if (ht.length < 8 || ht.line[ht.length - 5] != '*') return false;
    uint16_t crc = 0xFFFF;
    for (uint8_t i = 0; i < ht.length - 5; i++) crc = crc_with(crc, ht.line[i]);
    for (uint8_t i = 1; i <= 4; i++, crc >>= 4) {
        if (hex_value(ht.line[ht.length - i]) != (int)(crc & 15)) return false;
    }
    return true;
}

static void split_words(void) {
    uint8_t to = 0, end = (uint8_t)(ht.length - 5);
    for (uint8_t from = 0; from < end; from++) {
        char byte = ht.line[from];
        if (byte == '%' && from + 2 < end && hex_value(ht.line[from + 1]) >= 0 && hex_value(ht.line[from + 2]) >= 0) {
            byte = (char)(hex_value(ht.line[from + 1]) * 16 + hex_value(ht.line[from + 2]));
            from = (uint8_t)(from + 2);
            if (!byte) continue;
        } else if (byte == ' ') {
            byte = '\0';
        }
        ht.line[to++] = byte;
    }
    ht.line[to] = '\0';
    ht.words_end = to;
}

static const char *word(uint8_t index) {
    size_t at = 0;
    for (; index && at < ht.words_end; index--) at += strlen(ht.line + at) + 1;
    return at < ht.words_end ? ht.line + at : "";
}

/* Returns where the number ends, or NULL if there is none. */
static const char *read_number(const char *text, float *number) {
    bool negative = *text == '-';
    float value = 0, place = 1;
    text += negative;
    if (*text < '0' || *text > '9') return NULL;
    while (*text >= '0' && *text <= '9') value = value * 10 + (float)(*text++ - '0');
    if (*text == '.') {
        for (text++; *text >= '0' && *text <= '9'; text++) value += (float)(*text - '0') * (place /= 10);
    }
    if (*text == 'e' && text[1] == '-') { /* as in lists, which are JSON */
        uint8_t power = 0;
        for (text += 2; *text >= '0' && *text <= '9'; text++) power = (uint8_t)(power * 10 + (*text - '0'));
        while (power--) value /= 10;
    }
    *number = negative ? -value : value;
    return text;
}

static bool is_number(const char *text, float *number) {
    const char *end = read_number(text, number);
    return end && !*end;
}

static bool is_count(const char *text, uint16_t *count) {
    float number;
    if (!is_number(text, &number) || number < 0 || number > 65535.0f) return false;
    *count = (uint16_t)number;
    return true;
}

const char *ht_text(const char *key) {
    size_t size = strlen(key);
    for (size_t at = 0; at < ht.words_end; at += strlen(ht.line + at) + 1) {
        if (!strncmp(ht.line + at, key, size) && ht.line[at + size] == '=') return ht.line + at + size + 1;
    }
    return "";
}

float ht_number(const char *key, float otherwise) {
    const char *text = ht_text(key);
    float number;
    if (!strcmp(text, "true") || !strcmp(text, "false")) return *text == 't' ? 1.0f : 0.0f;
    return is_number(text, &number) ? number : otherwise;
}

uint8_t ht_list(const char *key, float *numbers, uint8_t most) {
    uint8_t count = 0;
    for (const char *text = ht_text(key); text && *text && count < most;) {
        if (strchr("[],", *text)) {
            text++;
        } else if ((text = read_number(text, numbers + count))) {
            count++;
        }
    }
    return count;
}

/* Actions. */

static void tell(const slot *known) {
    begin_line(known->outcome == BUSY ? "BUSY " : known->outcome == DONE ? "DONE " : "REFUSED ");
    put_whole(known->id, 1);
    if (known->text[0]) {
        put_plain(" text=");
        put_text(known->text);
    }
    end_line();
}

static void settle(uint16_t id, outcome result, const char *text) {
    slot *known = &ht.slots[id % SLOTS];
    if (known->id != id || known->outcome != BUSY) return;
    known->outcome = (uint8_t)result;
    known->text[0] = '\0';
    if (text) strncat(known->text, text, HT_ANSWER_SIZE - 1);
    if (result != BUSY) tell(known);
}

void ht_busy(uint16_t id, const char *text) { settle(id, BUSY, text); }
void ht_done(uint16_t id, const char *text) { settle(id, DONE, text); }
void ht_refuse(uint16_t id, const char *text) { settle(id, REFUSED, text); }

static void give_up(const slot *known, const char *why) {
    if (known->outcome != BUSY) return;
    ht_refuse(known->id, why);
    if (ht.robot->cancel) ht.robot->cancel(known->id);
}

static void set_tool(void) {
    float width = ht.driven_tool > ht.latched_tool ? ht.driven_tool : ht.latched_tool;
    if (ht.manual || width == ht.tool) return;
    ht.tool = width;
    if (ht.robot->tool) ht.robot->tool(width);
}

static void stand(void) {
    ht.driving = false;
    ht.driven_tool = 0;
    if (!ht.manual) ht.robot->stop();
    set_tool();
}

static void halt(const char *why, const slot *spared) {
    ht.latched_tool = 0;
    stand();
    for (const slot *known = ht.slots; known < ht.slots + SLOTS; known++) {
        if (known != spared) give_up(known, why);
    }
}

static void begin_action(const slot *known, const char *action) {
    if (!strcmp(action, "arm")) {
        const char *refusal = !ht.armed && ht.robot->may_arm ? ht.robot->may_arm() : NULL;
        ht.armed = !refusal;
        settle(known->id, refusal ? REFUSED : DONE, refusal);
    } else if (!strcmp(action, "disarm")) {
        ht.armed = false;
        halt("it was disarmed", known);
        ht_done(known->id, NULL);
    } else if (!strcmp(action, "tool") && ht.robot->tool) {
        float width = ht_number("width", 0);
        if (width > 0 && !ht.armed) ht_refuse(known->id, "it is not armed");
        ht.latched_tool = ht.armed && width > 0 ? width : 0;
        set_tool();
        ht_done(known->id, NULL);
    } else if (ht.robot->act) {
        ht.robot->act(known->id, action);
    } else {
        ht_refuse(known->id, "it has no such action");
    }
}

/* Without an `action`, it is a cancellation. */
static void request(uint16_t id, const char *action) {
    slot *known = &ht.slots[id % SLOTS];
    bool repeated = known->outcome != EMPTY && known->id == id;
    if (!repeated) {
        give_up(known, "cancelled");
        known->id = id;
        known->outcome = BUSY;
        known->text[0] = '\0';
        action ? begin_action(known, action) : ht_refuse(id, "cancelled");
        if (known->outcome == BUSY) tell(known);
    } else if (!action && known->outcome == BUSY) {
        give_up(known, "cancelled");
    } else {
        tell(known);
    }
}

/* The link. */

static void greet(uint16_t number) {
    uint16_t session;
    if (!is_count(ht_text("session"), &session) || !session) return;
    if (session != ht.session) {
        halt("another run took over", NULL);
        memset(ht.slots, 0, sizeof ht.slots);
        ht.session = session;
        ht.heard_number = number;
        if (!is_count(ht_text("watchdog"), &ht.watchdog)) ht.watchdog = 500;
    }
    begin_line("READY version=1 session=");
    put_whole(session, 1);
    end_line();
}

static void drive(uint32_t now) {
    float value[4];
    for (uint8_t i = 0; i < 4; i++) {
        if (!is_number(word((uint8_t)(2 + i)), value + i)) return;
    }
    if (!ht.armed || ht.manual) return;
    ht.driving = true;
    ht.driven_at = now;
    ht.driven_tool = value[3] > 0 ? value[3] : 0;
    set_tool();
    if (ht.robot->drive) ht.robot->drive(value[0], value[1], value[2]);
}

static void obey(uint32_t now) {
    const char *verb = word(1);
    uint16_t number, id;
    if (!is_count(word(0), &number)) return;
    if (!strcmp(verb, "HELLO")) {
        greet(number);
    } else if (!ht.session || (uint16_t)(ht.heard_number - number) < REPEAT_WINDOW) {
        return;
    } else {
        ht.heard_number = number;
    }
    ht.heard_at = now;
    ht.silent = false;
    if (!strcmp(verb, "DRIVE")) {
        drive(now);
    } else if (!strcmp(verb, "STOP")) {
        if (ht.driving) stand();
    } else if (!strcmp(verb, "PING")) {
        begin_line("PONG ");
        put_whole(number, 1);
        end_line();
    } else if (!strcmp(verb, "DO") && is_count(word(2), &id)) {
        request(id, word(3));
    } else if (!strcmp(verb, "CANCEL") && is_count(word(2), &id)) {
        request(id, NULL);
    }
}

void ht_begin(const ht_robot *robot) {
    memset(&ht, 0, sizeof ht);
    ht.robot = robot;
    ht.silent = true;
    robot->stop();
    if (robot->tool) robot->tool(0);
}

void ht_receive(char byte, uint32_t now) {
    if (byte == '$') {
        ht.in_line = true;
        ht.length = 0;
    } else if (byte == '\n' || byte == '\r') {
        if (ht.in_line && line_is_sound()) {
            split_words();
            obey(now);
            ht.words_end = 0;
        }
        ht.in_line = false;
    } else if (ht.in_line && ht.length < LINE_SIZE) {
        ht.line[ht.length++] = byte;
    } else {
        ht.in_line = false;
    }
}

/* A `now` a little before the last one given to ht_receive is not taken for 49 days later. */
static bool lapsed(uint32_t since, uint32_t now) { return (int32_t)(now - since) > (int32_t)ht.watchdog; }

void ht_poll(uint32_t now) {
    if (ht.driving && lapsed(ht.driven_at, now)) stand();
    if (!ht.silent && lapsed(ht.heard_at, now)) {
        ht.silent = true;
        halt("the link was silent", NULL);
    }
}

bool ht_armed(void) { return ht.armed; }

void ht_disarm(void) {
    if (!ht.armed) return;
    ht.armed = false;
    halt("it was disarmed", NULL);
}

void ht_manual(bool on) {
    if (on == ht.manual) return;
    ht.manual = false;
    halt("a person took over", NULL);
    ht.manual = on;
}

void ht_say(const char *text) {
    begin_line("SAY text=");
    put_text(text);
    end_line();
}

bool ht_state_begin(uint32_t now) {
    if (now - ht.stated_at < HT_STATE_MS) return false;
    ht.stated_at = now;
    if (!ht.session) {
        begin_line("BOOT version=1");
        end_line();
        return false;
    }
    begin_line(ht.armed ? "STATE armed=1" : "STATE armed=0");
    if (ht.manual) put_plain(" manual=1");
    if (ht.tool > 0) ht_state("tool", ht.tool);
    return true;
}

void ht_state(const char *key, float value) { put_number(" ", key, value); }
void ht_reading(const char *name, float value) { put_number(" +", name, value); }

void ht_state_position(int32_t latitude, int32_t longitude) {
    put_degrees(" lat=", latitude);
    put_degrees(" lon=", longitude);
}

void ht_reading_text(const char *name, const char *text) {
    put_plain(" +");
    put_escaped(name);
    put('=');
    put_text(text);
}

void ht_state_end(void) { end_line(); }
