/*
 * SPDX-License-Identifier: BSD-2-Clause
 *
 * What the i386 program needs of <string.h>.
 */

#include <string.h>

void *
memcpy(void *to, const void *from, size_t size)
{
	for (size_t at = 0; at < size; at++)
		((char *)to)[at] = ((const char *)from)[at];
	return (to);
}

void *
memset(void *to, int byte, size_t size)
{
	for (size_t at = 0; at < size; at++)
		((char *)to)[at] = byte;
	return (to);
}

int
strcmp(const char *left, const char *right)
{
	while (*left != '\0' && *left == *right) {
		left++;
		right++;
	}
	return ((unsigned char)*left - (unsigned char)*right);
}

size_t
strlen(const char *string)
{
	size_t length;

	for (length = 0; string[length] != '\0'; length++)
		continue;
	return (length);
}
