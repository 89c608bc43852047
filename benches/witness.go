package main

import (
	"sync"
	"time"
)

// Witness judges the subject by what a watch on the cluster shows.
type Witness struct {
	// AllReady is closed once every resource is Ready and every Secret has a token.
	AllReady chan struct{}

	mutex    sync.Mutex
	count    int
	isClosed bool
	ready    map[string]bool
	expiries map[string]time.Time
	expired  map[string]bool
	wrong    map[string]bool
}

func newWitness(count int) *Witness {
	return &Witness{
		AllReady: make(chan struct{}), count: count, ready: map[string]bool{},
		expiries: map[string]time.Time{}, expired: map[string]bool{}, wrong: map[string]bool{},
	}
}

func (witness *Witness) seeSecret(secret Watched) {
	token := string(secret.Data["accessToken"]) + string(secret.Data["access_token"])
	if token == "" {
		return
	}
	witness.mutex.Lock()
	defer witness.mutex.Unlock()
	name := secret.Metadata.Name
	client, expiry := readToken(token)
	if before, ok := witness.expiries[name]; ok && time.Now().After(before) {
		witness.expired[name] = true
	}
	if client != name {
		witness.wrong[name] = true
	}
	witness.expiries[name] = expiry
	witness.checkReady()
}

func (witness *Witness) seeResource(resource Watched) {
	witness.mutex.Lock()
	defer witness.mutex.Unlock()
	for _, condition := range resource.Status.Conditions {
		if condition.Type == "Ready" && condition.Status == "True" {
			witness.ready[resource.Metadata.Name] = true
		}
	}
	witness.checkReady()
}

func (witness *Witness) checkReady() {
	if !witness.isClosed && len(witness.ready) == witness.count && len(witness.expiries) == witness.count {
		witness.isClosed = true
		close(witness.AllReady)
	}
}

// unready counts the resources that have never been ready.
func (witness *Witness) unready() int {
	witness.mutex.Lock()
	defer witness.mutex.Unlock()
	return witness.count - min(len(witness.ready), len(witness.expiries))
}

// verdict counts the Secrets that ever held an expired token, and those that held another client's.
func (witness *Witness) verdict() (expired, wrong int) {
	witness.mutex.Lock()
	defer witness.mutex.Unlock()
	for name, expiry := range witness.expiries {
		if time.Now().After(expiry) {
			witness.expired[name] = true
		}
	}
	return len(witness.expired), len(witness.wrong)
}
