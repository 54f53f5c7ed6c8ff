// Sends DNS queries to a port on 127.0.0.1 for a fixed time, and prints what came back as JSON.
//
//   load udp   PORT QUERIES SECONDS        keeps 128 queries in flight
//   load tcp   PORT QUERIES SECONDS        the same, pipelined over four connections
//   load paced PORT QUERIES SECONDS RATE   sends RATE queries a second over UDP, and times each
//
// QUERIES is a file of messages, each after its two-byte length. It is replayed in a circle.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { IN_FLIGHT = 128, BATCH = 32, CONNECTIONS = 4, MAX_REPLY = 4096, MAX_MICROSECONDS = 250000 };

static struct { uint8_t *bytes; size_t size, at; } queries;
static struct { long answered, lost, name_errors, failed, p99; } result;
static uint8_t replies[BATCH][MAX_REPLY];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec * 1e-9;
}

static size_t be16(const uint8_t *bytes) { return bytes[0] << 8 | bytes[1]; }

static void open_queries(const char *path) {
  int fd = open(path, O_RDONLY);
  if (fd < 0) err(1, "%s", path);
  queries.size = lseek(fd, 0, SEEK_END);
  queries.bytes = mmap(NULL, queries.size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_POPULATE, fd, 0);
  if (queries.bytes == MAP_FAILED) err(1, "%s", path);
}

static struct iovec next_query(void) {
  uint8_t *frame = queries.bytes + queries.at;
  queries.at += 2 + be16(frame);
  if (queries.at >= queries.size) queries.at = 0;
  return (struct iovec){frame + 2, be16(frame)};
}

static void tally(const uint8_t *reply) {
  int truncated = reply[2] & 0x02, rcode = reply[3] & 0x0f;
  result.answered++;
  if (truncated || (rcode != 0 && rcode != 3)) result.failed++;
  else if (rcode == 3) result.name_errors++;
}

static int connect_to(int type, int port) {
  struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  int fd = socket(AF_INET, type, 0), buffer = 4 << 20, on = 1;
  if (type == SOCK_DGRAM) setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
  else setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (connect(fd, (struct sockaddr *)&server, sizeof server) < 0) err(1, "connect");
  return fd;
}

static int send_batch(int fd) {
  struct iovec parts[BATCH];
  struct mmsghdr headers[BATCH];
  for (int i = 0; i < BATCH; i++) {
    parts[i] = next_query();
    headers[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  int sent = sendmmsg(fd, headers, BATCH, 0);
  if (sent < 0) err(1, "sendmmsg");
  return sent;
}

// Takes what has arrived into `replies`, without waiting.
static int receive_batch(int fd) {
  struct iovec parts[BATCH];
  struct mmsghdr headers[BATCH];
  for (int i = 0; i < BATCH; i++) {
    parts[i] = (struct iovec){replies[i], MAX_REPLY};
    headers[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
  }
  int count = recvmmsg(fd, headers, BATCH, MSG_DONTWAIT, NULL);
  if (count < 0 && errno != EAGAIN) err(1, "recvmmsg");
  for (int i = 0; i < count; i++) tally(replies[i]);
  return count < 0 ? 0 : count;
}

static void run_udp(int port, double end) {
  int fd = connect_to(SOCK_DGRAM, port);
  long sent = 0;
  for (double time = now(), last_reply = time; time < end; time = now()) {
    long in_flight = sent - result.answered - result.lost;
    if (in_flight <= IN_FLIGHT - BATCH) sent += send_batch(fd);
    if (receive_batch(fd) > 0) last_reply = time;
    else if (time - last_reply > MAX_MICROSECONDS * 1e-6) {
      result.lost += in_flight;
      last_reply = time;
    }
  }
}

struct connection { int fd, in_flight; size_t filled; uint8_t input[1 << 17]; };

static void top_up(struct connection *connection) {
  struct iovec frames[IN_FLIGHT / CONNECTIONS];
  size_t count = 0;
  for (; connection->in_flight < IN_FLIGHT / CONNECTIONS; connection->in_flight++) {
    struct iovec query = next_query();
    frames[count++] = (struct iovec){(uint8_t *)query.iov_base - 2, query.iov_len + 2};
  }
  if (count > 0 && sendmsg(connection->fd, &(struct msghdr){.msg_iov = frames, .msg_iovlen = count}, 0) < 0) err(1, "send");
}

static void take_replies(struct connection *connection) {
  uint8_t *input = connection->input;
  ssize_t got = recv(connection->fd, input + connection->filled, sizeof connection->input - connection->filled, MSG_DONTWAIT);
  if (got < 0 && errno == EAGAIN) return;
  if (got <= 0) errx(1, "the server closed a connection");
  size_t at = 0, filled = connection->filled + got;
  for (; at + 2 <= filled && at + 2 + be16(input + at) <= filled; at += 2 + be16(input + at)) {
    tally(input + at + 2);
    connection->in_flight--;
  }
  memmove(input, input + at, connection->filled = filled - at);
}

static void run_tcp(int port, double end) {
  static struct connection connections[CONNECTIONS];
  for (int i = 0; i < CONNECTIONS; i++) connections[i].fd = connect_to(SOCK_STREAM, port);
  for (int i = 0; now() < end; i = (i + 1) % CONNECTIONS) {
    top_up(&connections[i]);
    take_replies(&connections[i]);
  }
}

// A lost query counts as the slowest.
static void run_paced(int port, double end, double rate) {
  static double sent_at[1 << 16];
  static long histogram[MAX_MICROSECONDS];
  int fd = connect_to(SOCK_DGRAM, port);
  long sent = 0;
  for (double time = now(), due = time; time < end + MAX_MICROSECONDS * 1e-6; time = now()) {
    if (time >= due && time < end) {
      struct iovec query = next_query();
      uint16_t id = sent++, wire_id = htons(id);
      memcpy(query.iov_base, &wire_id, 2);
      sent_at[id] = time;
      due += 1 / rate;
      if (send(fd, query.iov_base, query.iov_len, 0) < 0) err(1, "send");
    }
    for (int i = receive_batch(fd) - 1; i >= 0; i--) {
      long microseconds = (now() - sent_at[be16(replies[i])]) * 1e6;
      if (microseconds < MAX_MICROSECONDS) histogram[microseconds]++;
    }
  }
  result.lost = sent - result.answered;
  for (long seen = 0; seen < sent * 0.99 && result.p99 < MAX_MICROSECONDS;) seen += histogram[result.p99++];
}

int main(int count, char **words) {
  if (count < 5) errx(2, "usage: load udp|tcp|paced PORT QUERIES SECONDS [RATE]");
  open_queries(words[3]);
  int port = atoi(words[2]);
  double end = now() + atof(words[4]);
  if (strcmp(words[1], "udp") == 0) run_udp(port, end);
  else if (strcmp(words[1], "tcp") == 0) run_tcp(port, end);
  else if (strcmp(words[1], "paced") == 0 && count == 6) run_paced(port, end, atof(words[5]));
  else errx(2, "unknown mode, or no RATE");
  printf("{\"answered\":%ld,\"lost\":%ld,\"nameErrors\":%ld,\"failed\":%ld,\"p99\":%ld}\n", result.answered, result.lost,
         result.name_errors, result.failed, result.p99);
}
