// SPDX-License-Identifier: BSD-2-Clause
// The preferences of the tests' Firefox.

// It grants the camera, and plays it, without asking.
user_pref("media.navigator.permission.disabled", true);
user_pref("media.autoplay.default", 0);

// Should a later version add a service, that can look up no name.
user_pref("network.dns.disabled", true);
user_pref("network.proxy.type", 0);

// DNS over HTTPS, and probes of the network.
user_pref("network.trr.mode", 5);
user_pref("doh-rollout.disable-heuristics", true);
user_pref("network.captive-portal-service.enabled", false);
user_pref("network.connectivity-service.enabled", false);
user_pref("browser.region.network.url", "");
user_pref("dom.push.connection.enabled", false);

// Telemetry and studies.
user_pref("datareporting.healthreport.uploadEnabled", false);
user_pref("datareporting.policy.dataSubmissionEnabled", false);
user_pref("datareporting.usage.uploadEnabled", false);
user_pref("telemetry.fog.test.localhost_port", -1);
user_pref("app.normandy.enabled", false);

// Updates, add-ons and plug-ins.
user_pref("app.update.disabledForTesting", true);
user_pref("browser.search.update", false);
user_pref("extensions.getAddons.cache.enabled", false);
user_pref("extensions.systemAddon.update.enabled", false);
user_pref("extensions.update.enabled", false);
user_pref("media.gmp-manager.updateEnabled", false);

// Remote settings. This value turns them off, given MOZ_DISABLE_NONLOCAL_CONNECTIONS.
user_pref("services.settings.server", "data:,#remote-settings-dummy/v1");

// Safe browsing.
user_pref("browser.safebrowsing.blockedURIs.enabled", false);
user_pref("browser.safebrowsing.downloads.enabled", false);
user_pref("browser.safebrowsing.malware.enabled", false);
user_pref("browser.safebrowsing.phishing.enabled", false);
user_pref("browser.safebrowsing.update.enabled", false);

// The pages of a first run, and the new tab's feeds.
user_pref("browser.startup.homepage_override.mstone", "ignore");
user_pref("browser.newtab.preload", false);
user_pref("browser.newtabpage.enabled", false);
user_pref("browser.topsites.contile.enabled", false);
user_pref("termsofuse.bypassNotification", true);
