/* A codec: adaptive differential PCM at four bits a sample, with a two-pole predictor, on a synthetic voice. */
#include <stdio.h>
#include <stdlib.h>

enum { SAMPLES = 600, LEVELS = 64 };
typedef struct {
  short history[2];
  int weight[2];
  int level;
} Channel;

static short voice[SAMPLES], heard[SAMPLES], step_size[LEVELS];
static unsigned char packed[SAMPLES / 2];
static const signed char adaptation[8] = {-1, -1, -1, 0, 1, 3, 5, 8};
int pitch = 31000;

static int clamp(int value, int least, int most) { return value < least ? least : value > most ? most : value; }
static int predict(const Channel *c) { return (c->weight[0] * c->history[0] + c->weight[1] * c->history[1]) >> 12; }

static short update(Channel *c, int code) {
  int change = (2 * (code & 7) + 1) * step_size[c->level] / 8;
  if (code & 8) change = -change;
  short sample = clamp(predict(c) + change, -32768, 32767);
  for (int pole = 0; pole < 2; pole++) {
    int agrees = (change < 0) == (c->history[pole] < 0);
    c->weight[pole] = clamp(c->weight[pole] - c->weight[pole] / 256 + (agrees ? 24 : -24), -3500, 7000);
  }
  c->history[1] = c->history[0];
  c->history[0] = sample;
  c->level = clamp(c->level + adaptation[code & 7], 0, LEVELS - 1);
  return sample;
}

static int quantise(const Channel *c, int sample) {
  int error = sample - predict(c), size = abs(error), step = step_size[c->level], code = error < 0 ? 8 : 0;
  for (int bit = 4; bit; bit >>= 1, step >>= 1)
    if (size >= step) code |= bit, size -= step;
  return code;
}

int main(void) {
  for (int i = 0, size = 8 << 8; i < LEVELS; i++, size += size / 8) step_size[i] = size >> 8;
  for (int i = 0, now = 2000, before = 0, noise = 1; i < SAMPLES; i++) {
    int next = (pitch * now >> 14) - before;
    before = now, now = next, noise = (noise * 75 + 74) & 0xffff;
    voice[i] = now + (noise >> 8) - 128;
  }
  Channel sender = {.weight = {4096, 0}}, receiver = sender;
  for (int i = 0; i < SAMPLES; i++) {
    int code = quantise(&sender, voice[i]);
    update(&sender, code);
    packed[i / 2] |= code << 4 * (i % 2);
  }
  for (int i = 0; i < SAMPLES; i++) heard[i] = update(&receiver, packed[i / 2] >> 4 * (i % 2) & 15);
  long long signal = 0, noise = 1;
  for (int i = 0; i < SAMPLES; i++) signal += voice[i] * voice[i], noise += (voice[i] - heard[i]) * (voice[i] - heard[i]);
  printf("signal %lld, noise %lld, ratio %lld\n", signal, noise, signal / noise);
  return noise;
}
