// Many reads, or many sends, at once: in one io_uring submission where the kernel allows it, or else one by one.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_TRANSFERS 1024

typedef struct {
  int fd;
  int flags;
  uint8_t *bytes;
  size_t length;
  // A count of bytes, or an errno negated.
  int result;
} transfer_t;

// Returns whether io_uring will be used.
bool open_ring(void);
// None of the transfers waits, and all are over when it returns.
void transfer_all(transfer_t *transfers, int count, bool is_send);
