package main

import (
	"errors"
	"fmt"
	"net/http"
	"time"
)

const (
	// settling is left out of the steady state: the Events about the first tokens are sent in it.
	settling       = 30 * time.Second
	afterRestart   = 20 * time.Second
	sampleInterval = 5 * time.Second
)

// Run says what to measure.
type Run struct {
	Case, Subject                              string
	Count, Lifetime, Patience, Hold, Unrelated int
	Rotating, Restart                          bool
}

// Rig says where.
type Rig struct {
	Server, CAFile, AuditLog, Kubeconfig, AdminToken, SubjectToken string
	Command                                                        []string
}

// Result is one run's figures. Renewals, CPUSeconds and Calls are of the steady state, which lasted
// SteadySeconds. Late counts the resources that were not ready when patience ran out, and NeverReady
// those that still were not at the end.
type Result struct {
	Run
	ReadySeconds, SteadySeconds, PeakMiB, CPUSeconds float64
	ResidentMiB                                      []float64
	Renewals, Expired, Late, NeverReady              int
	Calls                                            Calls
	RestartRequests                                  int
	RestartCalls                                     Calls
}

type session struct {
	rig      Rig
	admin    *API
	provider *Provider
	witness  *Witness
	failed   chan error
	result   Result
}

func measure(run Run, rig Rig) (Result, error) {
	admin, err := newAPI(rig, rig.AdminToken)
	if err != nil {
		return Result{}, err
	}
	s := &session{rig, admin, newProvider(run.Lifetime), newWitness(run.Count), make(chan error, 3), Result{Run: run}}
	err = s.prepare()
	if err == nil && run.Subject == "bare" {
		err = s.measureBare()
	} else if err == nil {
		err = s.measureProcess()
	}
	if _, wrong := s.witness.verdict(); wrong > 0 || s.provider.Refusals.Load() > 0 {
		err = errors.Join(err, fmt.Errorf("%d Secrets held another's token, %d requests were refused", wrong, s.provider.Refusals.Load()))
	}
	return s.result, err
}

func (s *session) prepare() error {
	if err := populate(s.admin, s.result.Run, s.provider.URL); err != nil {
		return err
	}
	resources := auths
	if s.result.Subject == "peer" {
		resources = externalSecrets
	}
	time.Sleep(2 * time.Second) // The API server collects its garbage.
	return errors.Join(s.admin.watch(secrets, s.witness.seeSecret, s.failed), s.admin.watch(resources, s.witness.seeResource, s.failed))
}

// awaitReady does not fail a subject that is too slow. How it does under overload is a result too.
func (s *session) awaitReady(started time.Time) error {
	select {
	case <-s.witness.AllReady:
		s.result.ReadySeconds = time.Since(started).Seconds()
	case err := <-s.failed:
		return err
	case <-time.After(time.Duration(s.result.Patience) * time.Second):
		s.result.Late = s.witness.unready()
	}
	return nil
}

func (s *session) measureBare() error {
	api, err := newAPI(s.rig, s.rig.SubjectToken)
	if err != nil {
		return err
	}
	started := time.Now()
	if err := writeBare(api, s.result.Run); err != nil {
		return err
	}
	return s.awaitReady(started)
}

func (s *session) measureProcess() error {
	started := time.Now()
	process, err := start(s.rig)
	if err != nil {
		return err
	}
	if err = s.awaitReady(started); err == nil {
		err = s.hold(process)
	}
	s.result.Expired, _ = s.witness.verdict()
	s.result.NeverReady = s.witness.unready()
	process.stop()
	if err == nil && s.result.Restart {
		err = s.restart()
	}
	return err
}

func (s *session) hold(process *Process) (err error) {
	end := time.Now().Add(time.Duration(s.result.Hold) * time.Second)
	time.Sleep(settling)
	from, cpu, requests := time.Now(), process.cpu(), s.provider.Requests.Load()
	for time.Now().Before(end) {
		select {
		case err := <-s.failed:
			return err
		case <-time.After(min(sampleInterval, time.Until(end))):
		}
		resident, err := process.mebibytes("VmRSS")
		if err != nil {
			return err
		}
		s.result.ResidentMiB = append(s.result.ResidentMiB, resident)
	}
	to := time.Now()
	s.result.SteadySeconds = to.Sub(from).Seconds()
	s.result.CPUSeconds, s.result.Renewals = (process.cpu() - cpu).Seconds(), int(s.provider.Requests.Load()-requests)
	if s.result.PeakMiB, err = process.mebibytes("VmHWM"); err != nil {
		return err
	}
	s.result.Calls, err = countCalls(s.rig.AuditLog, from, to)
	return err
}

func (s *session) restart() error {
	from, requests := time.Now(), s.provider.Requests.Load()
	process, err := start(s.rig)
	if err != nil {
		return err
	}
	defer process.stop()
	time.Sleep(afterRestart)
	peak, err := process.mebibytes("VmHWM")
	if err != nil {
		return err
	}
	s.result.PeakMiB = max(s.result.PeakMiB, peak)
	s.result.RestartRequests = int(s.provider.Requests.Load() - requests)
	if s.result.RestartCalls, err = countCalls(s.rig.AuditLog, from, time.Now()); err != nil {
		return err
	}
	return s.checkAtWork()
}

// checkAtWork forces one renewal, because a subject that is stuck makes no requests either.
func (s *session) checkAtWork() error {
	requests := s.provider.Requests.Load()
	forced := object{"metadata": object{"annotations": object{"destinationauth.dev/refresh-requested-at": "now"}}}
	if err := s.admin.call(http.MethodPatch, auths+"/"+name(s.result.Count-1), forced); err != nil {
		return err
	}
	time.Sleep(time.Second)
	if s.provider.Requests.Load() == requests {
		return errors.New("the restarted subject ignored a request to refresh")
	}
	return nil
}
