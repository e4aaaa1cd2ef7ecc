# The head composes the shards' mosaics, and is the one that people watch. Its first start prints the
# admin's password: kubectl logs genlock-head-0
apiVersion: v1
kind: Service
metadata: { name: genlock-head }
spec:
  selector: { app: genlock, role: head }
  ports:
    - { name: http, port: 8080 }
    - { name: webrtc, port: 8080, protocol: UDP }
    - { name: rtsp, port: 8554 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata: { name: genlock-head }
spec:
  serviceName: genlock-head
  replicas: 1
  selector:
    matchLabels: { app: genlock, role: head }
  template:
    metadata:
      labels: { app: genlock, role: head }
    spec:
      automountServiceAccountToken: false
      # Links would set variables named GENLOCK_ after the services.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: genlock
          image: genlock
          env:
            - { name: GENLOCK_CONFIG, value: /config/head.yaml }
            - { name: TZ, value: UTC }
          envFrom:
            - secretRef: { name: genlock }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: rtsp, containerPort: 8554 }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            initialDelaySeconds: 10
          # There is no limit on CPU, since throttling would make ticks late.
          resources:
            requests: { cpu: "1", memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
            - { name: state, mountPath: /state }
      volumes:
        - name: config
          configMap: { name: genlock }
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 16Mi }
