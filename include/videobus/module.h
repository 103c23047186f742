/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * What a driver needs so that one source serves as a kernel module and as a
 * program, and what a driver in Rust needs of its surroundings.
 */

#ifndef _VIDEOBUS_MODULE_H_
#define	_VIDEOBUS_MODULE_H_

#include <sys/param.h>
#ifdef _KERNEL
#include <sys/systm.h>
#include <sys/kernel.h>
#include <sys/module.h>
#else
#include <errno.h>
#include <string.h>
#endif

#include <videobus/driver.h>

#define	VID_MUTEX_SLEEPABLE	0x0001	/* sx(9) rather than mtx(9) */

struct videobus_mutex;

#ifdef __cplusplus
extern "C" {
#endif

/* May sleep.  The alignment is a power of two.  NULL if there is no memory. */
void	*videobus_malloc(size_t size, size_t alignment);
void	videobus_free(void *);

/* May sleep.  The name must outlive the mutex.  NULL on failure. */
struct videobus_mutex *videobus_mutex_create(const char *name, uint32_t flags);
void	videobus_mutex_destroy(struct videobus_mutex *);
void	videobus_mutex_lock(struct videobus_mutex *);
void	videobus_mutex_unlock(struct videobus_mutex *);

/* One line, for the console or standard error. */
void	videobus_log(const char *);
void	videobus_panic(const char *file, size_t length, uint32_t line)
	    __attribute__((__noreturn__));

#ifndef _KERNEL
/* Attaches, waits for SIGINT, SIGTERM or SIGHUP, and detaches. */
int	videobus_main(const char *name, int (*attach)(void),
	    void (*detach)(void));
#endif

#ifdef __cplusplus
}
#endif

/*
 * Declares a module, or defines main(), around "int attach(void)" and "void
 * detach(void)".  Only an attach that succeeded is followed by a detach.
 */
#ifdef _KERNEL
#define	VIDEOBUS_MODULE(name, attach, detach)				\
static int								\
name##_modevent(module_t mod __unused, int event, void *arg __unused)	\
{									\
	static bool attached;						\
	int error;							\
									\
	switch (event) {						\
	case MOD_LOAD:							\
		error = attach();					\
		attached = error == 0;					\
		return (error);						\
	case MOD_UNLOAD:						\
		if (attached)						\
			detach();					\
		attached = false;					\
		return (0);						\
	case MOD_QUIESCE:						\
	case MOD_SHUTDOWN:						\
		return (0);						\
	default:							\
		return (EOPNOTSUPP);					\
	}								\
}									\
static moduledata_t name##_module = { #name, name##_modevent, NULL };	\
DECLARE_MODULE(name, name##_module, SI_SUB_DRIVERS, SI_ORDER_ANY);	\
MODULE_VERSION(name, 1);						\
VIDEOBUS_DEPEND(name)

/* All the C that a crate with videobus_driver::module! needs. */
#define	VIDEOBUS_RUST_MODULE(name)					\
int	videobus_rust_attach(void);					\
void	videobus_rust_detach(void);					\
VIDEOBUS_MODULE(name, videobus_rust_attach, videobus_rust_detach)
#else
#define	VIDEOBUS_MODULE(name, attach, detach)				\
int									\
main(void)								\
{									\
	return (videobus_main(#name, attach, detach));			\
}									\
struct videobus		/* takes the semicolon */
#endif

#endif /* !_VIDEOBUS_MODULE_H_ */
