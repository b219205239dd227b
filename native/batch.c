#include "addon.h"
#include "batch.h"
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#if __has_include(<linux/io_uring.h>)
#include <linux/io_uring.h>
#endif

#ifdef IORING_SETUP_DEFER_TASKRUN

// For fewer transfers than this, a submission costs more than the calls that it saves.
#define MIN_RING_TRANSFERS 3

static struct {
  int fd;
  unsigned mask, completion_mask;
  unsigned *head, *tail, *completion_head, *completion_tail;
  struct io_uring_sqe *entries;
  struct io_uring_cqe *completions;
} ring = {.fd = -1};

// These flags need Linux 6.1. An older kernel refuses them, and so does the seccomp filter of most containers.
bool open_ring(void) {
  struct io_uring_params params = {.flags = IORING_SETUP_SUBMIT_ALL | IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN};
  int fd = (int)syscall(SYS_io_uring_setup, MAX_TRANSFERS, &params);
  if (fd < 0) return false;
  size_t queue_bytes = params.sq_off.array + params.sq_entries * sizeof(unsigned);
  size_t completion_bytes = params.cq_off.cqes + params.cq_entries * sizeof(struct io_uring_cqe);
  size_t ring_bytes = queue_bytes > completion_bytes ? queue_bytes : completion_bytes;
  size_t entry_bytes = params.sq_entries * sizeof(struct io_uring_sqe);
  uint8_t *memory = mmap(NULL, ring_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, IORING_OFF_SQ_RING);
  ring.entries = mmap(NULL, entry_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, IORING_OFF_SQES);
  if (memory == MAP_FAILED || ring.entries == MAP_FAILED) {
    close(fd);
    return false;
  }
  ring.mask = params.sq_entries - 1;
  ring.completion_mask = params.cq_entries - 1;
  ring.head = (unsigned *)(memory + params.sq_off.head);
  ring.tail = (unsigned *)(memory + params.sq_off.tail);
  ring.completion_head = (unsigned *)(memory + params.cq_off.head);
  ring.completion_tail = (unsigned *)(memory + params.cq_off.tail);
  ring.completions = (struct io_uring_cqe *)(memory + params.cq_off.cqes);
  for (unsigned i = 0; i < params.sq_entries; i++) ((unsigned *)(memory + params.sq_off.array))[i] = i;
  ring.fd = fd;
  return true;
}

static int reap(transfer_t *transfers) {
  unsigned head = *ring.completion_head, tail = __atomic_load_n(ring.completion_tail, __ATOMIC_ACQUIRE);
  for (unsigned at = head; at != tail; at++) {
    const struct io_uring_cqe *completion = &ring.completions[at & ring.completion_mask];
    transfers[completion->user_data].result = completion->res;
  }
  __atomic_store_n(ring.completion_head, tail, __ATOMIC_RELEASE);
  return (int)(tail - head);
}

// Returns how many of the transfers, from the first, it has done.
static int transfer_by_ring(transfer_t *transfers, int count, bool is_send) {
  if (ring.fd < 0 || count < MIN_RING_TRANSFERS) return 0;
  unsigned first = *ring.tail;
  for (int i = 0; i < count; i++) {
    ring.entries[(first + (unsigned)i) & ring.mask] = (struct io_uring_sqe){
        .opcode = is_send ? IORING_OP_SEND : IORING_OP_RECV,
        .fd = transfers[i].fd,
        .addr = (uintptr_t)transfers[i].bytes,
        .len = (uint32_t)transfers[i].length,
        .msg_flags = (uint32_t)transfers[i].flags | MSG_DONTWAIT,
        .user_data = (uint64_t)i,
    };
  }
  __atomic_store_n(ring.tail, first + (unsigned)count, __ATOMIC_RELEASE);
  syscall(SYS_io_uring_enter, ring.fd, count, 0, IORING_ENTER_GETEVENTS, NULL, 0);
  // What the kernel did not take is withdrawn, and left to the plain calls.
  unsigned taken_to = __atomic_load_n(ring.head, __ATOMIC_ACQUIRE);
  __atomic_store_n(ring.tail, taken_to, __ATOMIC_RELEASE);
  int taken = (int)(taken_to - first);
  for (int done = reap(transfers); done < taken; done += reap(transfers)) {
    syscall(SYS_io_uring_enter, ring.fd, 0, taken - done, IORING_ENTER_GETEVENTS, NULL, 0);
  }
  return taken;
}

#else

bool open_ring(void) { return false; }
#define transfer_by_ring(transfers, count, is_send) 0

#endif

void transfer_all(transfer_t *transfers, int count, bool is_send) {
  for (transfer_t *item = transfers + transfer_by_ring(transfers, count, is_send); item < transfers + count; item++) {
    ssize_t moved = is_send ? send(item->fd, item->bytes, item->length, item->flags)
                            : recv(item->fd, item->bytes, item->length, item->flags);
    item->result = moved < 0 ? -errno : (int)moved;
  }
}
