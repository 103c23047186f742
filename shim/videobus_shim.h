/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * The private interface between the C and Rust halves of videobus.ko.  C
 * provides vbk_*, and Rust vbr_*.  Unless noted, a function may sleep, and an
 * int result is an errno.
 */

#ifndef _VIDEOBUS_SHIM_H_
#define	_VIDEOBUS_SHIM_H_

#ifdef _KERNEL
#include <sys/types.h>
#else
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#endif

#define	VBK_PAGE_SIZE	4096
#define	VBK_NEVER	0xffffffffffffffff	/* as a deadline */
#define	VBK_CONTROL	0xffffffff		/* as a unit: /dev/vbctl */

#define	VBR_READABLE	0x01
#define	VBR_WRITABLE	0x02
#define	VBR_EVENT	0x04
#define	VBR_ERROR	0x08
#define	VBR_GONE	0x10

struct cdev;
struct iovec;
struct vbk_counters;
struct vbk_mutex;
struct vbk_notifier;
struct vbk_recipient;
struct vbk_sleeplock;
struct vbk_timer;
struct vbr_file;
struct vbr_setting;
struct vm_object;

/* videobus_kern.c */
struct vbk_identity {
	uint64_t	started;
	uint32_t	uid;
	uint32_t	jail;
	uint32_t	pid;
	char		command[32];
};

void	*vbk_malloc(size_t size, size_t align);
void	vbk_free(void *address);
void	vbk_panic(const char *file, size_t length, uint32_t line)
	    __attribute__((__noreturn__));
uint64_t vbk_now(void);
uint64_t vbk_time_of_day(void);
uint64_t vbk_physical_memory(void);
void	vbk_log(const char *line);
void	vbk_tell(const char *line);
void	vbk_identify(struct vbk_identity *);
bool	vbk_is_privileged(void);
bool	vbk_is_32_bit(void);
bool	vbk_may_see(uint32_t pid, uint64_t started);
int	vbk_copyin(uint64_t from, void *to, size_t size);
int	vbk_copyin_nofault(uint64_t from, void *to, size_t size);
int	vbk_copyout(const void *from, uint64_t to, size_t size);

/* videobus_sync.c */
struct vbk_mutex *vbk_mutex_create(const char *name);
void	vbk_mutex_destroy(struct vbk_mutex *);
void	vbk_mutex_lock(struct vbk_mutex *);
void	vbk_mutex_unlock(struct vbk_mutex *);
int	vbk_mutex_wait(struct vbk_mutex *, uint64_t deadline);
void	vbk_mutex_wait_uninterruptibly(struct vbk_mutex *);
void	vbk_mutex_wake_all(struct vbk_mutex *);
struct vbk_sleeplock *vbk_sleeplock_create(const char *name);
void	vbk_sleeplock_destroy(struct vbk_sleeplock *);
int	vbk_sleeplock_lock(struct vbk_sleeplock *);
void	vbk_sleeplock_lock_uninterruptibly(struct vbk_sleeplock *);
bool	vbk_sleeplock_try(struct vbk_sleeplock *);
void	vbk_sleeplock_unlock(struct vbk_sleeplock *);
void	vbk_timers_init(void);
void	vbk_timers_fini(void);
struct vbk_timer *vbk_timer_create(uint64_t (*run)(void *), void *job);
void	vbk_timer_kick(struct vbk_timer *);
void	vbk_timer_destroy(struct vbk_timer *);

/* videobus_vm.c */
struct vbk_memory {
	struct vm_object *object;
	uint8_t		*base;
	size_t		size;
};

int	vbk_memory_alloc(struct vbk_memory *, size_t size, bool contiguous,
	    bool below_4g, bool watched);
void	vbk_memory_free(struct vbk_memory *);
bool	vbk_memory_is_mapped(const struct vbk_memory *);
bool	vbk_memory_is_pristine(const struct vbk_memory *);
struct vm_object *vbk_memory_reference(const struct vbk_memory *);

/* videobus_fpu.c.  From enter to leave is a critical section. */
bool	vbk_has_ssse3(void);
void	vbk_fpu_enter(void);
void	vbk_fpu_leave(void);

/* videobus_poll.c */
struct vbk_notifier *vbk_notifier_create(void);
void	vbk_notifier_destroy(struct vbk_notifier *);
void	vbk_notify(struct vbk_notifier *);

/* videobus_signal.c */
int	vbk_recipient_create(uint32_t signal, struct vbk_recipient **);
void	vbk_recipient_destroy(struct vbk_recipient *);
void	vbk_recipient_signal(struct vbk_recipient *);

/* videobus_node.c */
int	vbk_node_create(uint32_t unit, const char *name, struct cdev **);
int	vbk_node_link(struct cdev *, const char *name);
void	vbk_node_destroy(struct cdev *);
void	vbk_reader_announce(const char *node, const struct vbk_identity *,
	    uint32_t readers, bool started);

/* videobus_compat.c */
void	vbk_node_list(struct cdev *, const char *card, uint32_t index);
void	vbk_node_unlist(struct cdev *);
bool	vbk_is_linux(void);
bool	vbk_can_dequeue_events(void);

/* videobus_open.c */
void	vbk_files_drain(void);

/* videobus_jail.c */
void	vbk_jail_check(struct thread *td);
void	vbk_jails_init(void);
void	vbk_jails_fini(void);

/* videobus_sysctl.c */
int	vbk_sysctls_init(void);
void	vbk_sysctls_fini(void);
void	vbk_setting_publish(const struct vbr_setting *, const char *name,
	    const char *description, bool load_time);
struct vbk_counters *vbk_counters_create(uint32_t unit, const char *name);
void	vbk_counters_destroy(struct vbk_counters *);
void	vbk_counter_publish(struct vbk_counters *, size_t index,
	    const char *name, const char *description);

/* src/module.rs */
int	vbr_load(void);
void	vbr_populate(void);
int	vbr_shut_down(void);
void	vbr_unload(void);
void	vbr_disown(uint32_t jail);
void	vbr_remove_orphans(void);
uint32_t vbr_setting_get(const struct vbr_setting *);
int	vbr_setting_set(const struct vbr_setting *, uint32_t);

/* src/node.rs */
int	vbr_counter_get(uint32_t unit, size_t index, uint64_t *value);

/* src/file.rs */
int	vbr_open(uint32_t unit, bool writable, struct vbr_file **);
void	vbr_close(struct vbr_file *);
void	vbr_revoke(const struct vbr_file *);
int	vbr_ioctl(const struct vbr_file *, bool nonblocking, uint32_t command,
	    void *data, size_t size);
bool	vbr_copies_out_on_error(uint32_t command);
int	vbr_transfer(const struct vbr_file *, bool nonblocking, bool writing,
	    const struct iovec *, size_t count, size_t *done);
int	vbr_map(const struct vbr_file *, uint64_t offset, size_t size,
	    struct vm_object **);
void	vbr_prepare_to_poll(const struct vbr_file *, uint32_t wanted);
uint32_t vbr_readiness(const struct vbr_file *, uint32_t wanted); /* no sleep */
struct vbk_notifier *vbr_notifier(const struct vbr_file *);
bool	vbr_can_signal(const struct vbr_file *);

#ifdef _KERNEL
#ifdef MALLOC_DECLARE
MALLOC_DECLARE(M_VIDEOBUS);
#endif

extern struct taskqueue *vbk_taskqueue;
#endif

#endif /* !_VIDEOBUS_SHIM_H_ */
